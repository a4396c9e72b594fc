# An obstacle or a no-fly zone, with the keys that it has in a scenario, in m in the frame `map`.
# Leave empty what its shape does not have.

string shape      # box, sphere or cylinder
float64[] min     # of a box: x, y and z of its lowest corner
float64[] max     # of a box: those of its highest corner
float64[] center  # of a sphere: x, y and z; of a cylinder: x and y
float64 radius    # of a sphere or a cylinder
float64[] z       # of a cylinder: its bottom and its top
