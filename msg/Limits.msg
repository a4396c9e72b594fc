# A drone's size and agility. Its zone has the radius r_min + alpha |v|^2 / (2 u_max).

float64 r_min     # m
float64 alpha
float64 v_max     # m/s
float64 u_max     # m/s^2
float64 downwash  # height differences between drones are divided by this
