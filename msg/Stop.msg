# An order to all drones to stop, or the end of such orders. A drone holds while it knows of any stop
# that nobody has lifted, so the order in which these messages arrive does not matter.

int64 id        # of the new stop, drawn at random; 0 if the message only lifts
string reason
int64[] lifted  # the ids of stops that are over
