# Two groups swap halls through one-lane corridors (`tlca scenario maze --drones 6 --seed 1`).
version: 1
airspace:
  min: [-5.6, 0.0, 0.0]
  max: [17.2, 11.6, 2.4]
defaults: {r_min: 1.0, alpha: 0.5, v_max: 2.5, u_max: 3.0}
obstacles:
- shape: box
  min: [0.0, 0.0, 0.0]
  max: [0.4, 3.2, 2.4]
- shape: box
  min: [0.0, 5.6, 0.0]
  max: [0.4, 11.6, 2.4]
- shape: box
  min: [2.8, 0.0, 0.0]
  max: [3.2, 6.0, 2.4]
- shape: box
  min: [5.6, 2.8, 0.0]
  max: [6.0, 6.0, 2.4]
- shape: box
  min: [8.4, 2.8, 0.0]
  max: [8.8, 8.8, 2.4]
- shape: box
  min: [11.2, 0.0, 0.0]
  max: [11.6, 6.0, 2.4]
- shape: box
  min: [11.2, 8.4, 0.0]
  max: [11.6, 11.6, 2.4]
- shape: box
  min: [0.0, 0.0, 0.0]
  max: [11.6, 0.4, 2.4]
- shape: box
  min: [2.8, 5.6, 0.0]
  max: [6.0, 6.0, 2.4]
- shape: box
  min: [0.0, 8.4, 0.0]
  max: [8.8, 8.8, 2.4]
- shape: box
  min: [0.0, 11.2, 0.0]
  max: [11.6, 11.6, 2.4]
drones:
- name: d0
  start: [-4.2, 1.6, 1.2]
  goal: [15.8, 10.0, 1.2]
- name: d1
  start: [15.8, 10.0, 1.2]
  goal: [-4.2, 1.6, 1.2]
- name: d2
  start: [-4.2, 4.4, 1.2]
  goal: [15.8, 7.2, 1.2]
- name: d3
  start: [15.8, 7.2, 1.2]
  goal: [-4.2, 4.4, 1.2]
- name: d4
  start: [-4.2, 7.2, 1.2]
  goal: [15.8, 4.4, 1.2]
- name: d5
  start: [15.8, 4.4, 1.2]
  goal: [-4.2, 7.2, 1.2]
