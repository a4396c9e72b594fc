# A drone's committed plan, and what it has heard of the others. Names are as in the scenario.

string sender
int64 instance        # drawn at start-up; tells a restart from a second node with the same name
float64 sent_at       # s, on the sender's clock
int64 step            # the control step that the sender is planning
int64 sequence        # rises with every message
int64 serial          # of the plan; rises with every new plan, across restarts too
Plan plan
Limits limits         # with every margin included
float64[6] claim      # lowest and highest corner of the box that its zone keeps to until a later plan is acknowledged
string[] heard_names
int64[] heard         # for each of heard_names, the serial of the newest plan received
string[] lag_names
float64[] lags        # for each of lag_names, the least time from its sent_at to the arrival, in s
string[] lost         # peers that it has given up waiting for
string[] left         # drones that it knows to have left the airspace, itself included
Intent intent
int32 round           # Gauss-Seidel rounds finished in this step
float64 change        # m, how far the latest round moved the plan
