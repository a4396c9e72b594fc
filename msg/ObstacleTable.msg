# All that one node knows of the obstacles that were set in flight. A receiver keeps the later change of
# each name, so these messages may arrive in any order, late, or twice.

string sender
ObstacleChange[] changes
