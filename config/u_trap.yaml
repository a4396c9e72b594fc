# The straight way ends in a U that reaches the ceiling, and one drone wants to get into it.
version: 1
airspace:
  min: [0.0, -9.0, 0.0]
  max: [24.0, 9.0, 4.0]
defaults: {r_min: 1.0, alpha: 0.5, v_max: 2.5, u_max: 3.0}
obstacles:
- {shape: box, min: [15.0, -4.5, 0.0], max: [15.5, 4.5, 4.0]}
- {shape: box, min: [7.0, -4.5, 0.0], max: [15.0, -4.0, 4.0]}
- {shape: box, min: [7.0, 4.0, 0.0], max: [15.0, 4.5, 4.0]}
drones:
- {name: d0, start: [12.5, 0.0, 2.0], goal: [21.0, 0.0, 2.0]}
- {name: d1, start: [3.0, -2.0, 2.0], goal: [21.0, -3.5, 2.0]}
- {name: d2, start: [3.0, 2.0, 2.0], goal: [21.0, 3.5, 2.0]}
- {name: d3, start: [17.5, 0.0, 2.0], goal: [12.5, 0.0, 2.0]}
