# A drone's committed plan, and what it has heard of the others. Names are as in the scenario.
# It is a copy for programs that listen. The drones themselves read Packet.

string sender
int64 instance        # drawn at start-up; tells a restart from a second node with the same name
float64 sent_at       # s, on the sender's clock
int64 step            # the control step that the sender is planning
int64 sequence        # rises with every message
int64 serial          # of the plan; rises with every new plan, across restarts too
Plan plan
Limits limits         # with every margin included
float64 claim         # m round the end of the plan, which its zone keeps within until a later plan is acknowledged
string[] heard_names
int64[] heard         # for each of heard_names, the serial of the newest plan received
string[] lag_names
float64[] lags        # for each of lag_names, the least time from its sent_at to the arrival, in s
string[] lost         # peers that it has given up waiting for
string[] backs        # drones whose listing of a peer as lost it votes for
string[] backs_lost   # for each of backs, that peer
string[] left         # drones that it knows to have left the airspace, itself included
Intent intent
int32 round           # Gauss-Seidel rounds finished in this step
float64 change        # m, how far the latest round moved the plan
float64[2] stopping   # s, the time and the lead of its stopping law; 0 if it keeps no stopping room
uint32 obstacles_version  # of the obstacles set in flight that it knows; 0 if it knows of none
