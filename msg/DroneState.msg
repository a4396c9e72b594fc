# What a drone is doing, for operators. No planner reads it.

string STARTING=starting  # it has yet to hear its vehicle or the other drones
string IDLE=idle          # it keeps to its goal, or to where it was
string FLYING=flying      # on its way to its goal
string HELD=held          # its vehicle is not ready to fly a plan
string STOPPED=stopped    # on an order to the whole swarm
string LEFT=left          # the others no longer keep clear of it

string name
float64 sent_at     # s, on the shared clock
string activity     # one of the above
string trouble      # why it holds or cannot proceed; empty when all is well
float64[3] goal     # m, in the frame `map`
bool at_rest        # its vehicle is still, and its plan has ended
bool bridged        # a bridge flies its vehicle, and takes orders to take off and land
int64[] stops       # the ids of the stops that hold it
Limits limits       # of the zone that it must never break, without margins
string trouble_code # names the kind of trouble for programs; empty when all is well
string assumed_frame # the frame of its odometry, if it takes that for `map` without a transform; else empty
string phase        # its bridge's, as in Presence; empty if it has none
string pad_stage    # returning, landing, on_pad or taking_off, when it does so alone; else empty
uint32 obstacles_version # of the obstacles set in flight that it knows; 0 if it knows of none
