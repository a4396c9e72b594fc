"""Plain data that all other layers share: scenarios, shapes, the zone law, plans and flight records."""
