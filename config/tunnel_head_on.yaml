# Two groups of three meet in a one-lane tunnel.
version: 1
airspace:
  min: [-14.0, -5.0, 0.0]
  max: [14.0, 5.0, 6.0]
defaults: {r_min: 1.0, alpha: 0.5, v_max: 2.5, u_max: 3.0}
obstacles:
- {shape: box, min: [-4.0, -5.0, 0.0], max: [4.0, -1.3, 6.0]}
- {shape: box, min: [-4.0, 1.3, 0.0], max: [4.0, 5.0, 6.0]}
- {shape: box, min: [-4.0, -1.3, 0.0], max: [4.0, 1.3, 1.7]}
- {shape: box, min: [-4.0, -1.3, 4.3], max: [4.0, 1.3, 6.0]}
drones:
- {name: west0, start: [-10.0, -3.0, 3.0], goal: [10.0, -3.0, 3.0]}
- {name: west1, start: [-10.0, 0.0, 3.0], goal: [10.0, 0.0, 3.0]}
- {name: west2, start: [-10.0, 3.0, 3.0], goal: [10.0, 3.0, 3.0]}
- {name: east0, start: [10.0, -3.0, 3.0], goal: [-10.0, -3.0, 3.0]}
- {name: east1, start: [10.0, 0.0, 3.0], goal: [-10.0, 0.0, 3.0]}
- {name: east2, start: [10.0, 3.0, 3.0], goal: [-10.0, 3.0, 3.0]}
