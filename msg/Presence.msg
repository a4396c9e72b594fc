# What a bridge says about its vehicle, once a control step.

string name
float64 sent_at     # s, on the shared clock
string phase        # connecting, grounded, arming, climbing, hovering, flying, holding, descending, landing, failsafe or pilot
string trouble      # why it holds or may not take off; empty when all is well
string hold_reason  # why its planner must hold; empty when it may plan
float64[6] column   # the ground below it, and the point that it hovers at or will climb to
Limits limits       # with the margin included

# While the vehicle is off its plan, the other drones avoid a ball round it as they would an intruder.
bool astray
float64 stray_radius    # m
float64 stray_time      # s, when the ball was as stray_state says
float64[6] stray_state  # x, y, z (m) and vx, vy, vz (m/s)

# The ball that its zone stays in if this is the last that is heard of the bridge.
float64 fallback_radius  # m; 0 if there is none, as on the ground
float64[3] fallback_centre

# The codes of trouble and of hold_reason, for programs; docs/reference/troubles.md lists them.
string trouble_code
string hold_code

float64 yaw  # rad, as the autopilot measures it; 0 if it is unknown

float32 battery -1.0   # the share of the charge that is left, from 0 to 1; negative if it is unknown
bool battery_low       # the autopilot warns of its battery; it stays set until the vehicle has landed
float32 accuracy -1.0  # m, the bound on the estimate's error that the autopilot claims; negative if it is unknown
string notice          # the autopilot's own latest warning, while that is recent

# On the ground and in its column, its planner takes the vehicle to rest at this point, whatever `odom` says.
bool has_hover
float64[3] hover
