# What a drone wants from the others. It affects how soon drones arrive, never whether they are safe.

float64[3] near   # where the start of its next plan steers for
float64[3] far    # where the end of it does
float64 weight    # of getting there, in its cost
float64[3] push   # which way and how hard, in m, it wants others out of its way; zero if nobody is in its way
float64 priority  # 1 while it is the dispatcher of a jam, and else 0
float64[] route   # x, y, z of each point of its route, while a dispatcher asks for it
float32[] sketch  # x, y, z of each knot: where it expects to be over the next seconds, from the broadcast's step on
int32 spacing     # steps between two knots of the sketch
bool yielding     # it follows a dispatcher's permit, not its own route
