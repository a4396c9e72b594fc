"""Plain data: scenarios, shapes, the zone law, plans and flight records."""
