# Edit freely: tlca will not overwrite this file once it differs from 8cc6c2bd.
version: 1
airspace:
  min: [-1.0, -2.0, 0.0]
  max: [30.0, 16.0, 8.0]
defaults: {r_min: 0.9, alpha: 0.4, v_max: 2.0, u_max: 2.5, downwash: 1.2}
types:
  lifter: {r_min: 1.3, alpha: 0.3, v_max: 1.5, u_max: 1.25, downwash: 1.5}
obstacles:
- shape: box
  min: [9.0, 0.0, 0.0]
  max: [10.0, 4.0, 8.0]
- shape: sphere
  center: [5.0, 14.0, 4.0]
  radius: 1.5
- shape: cylinder
  center: [15.0, 8.0]
  radius: 0.75
  z: [0.5, 6.0]
intruders:
- name: kite
  radius: 0.6
  path:
  - [2.0, 20.0, 0.0, 3.0]
  - [14.0, 20.0, 16.0, 5.0]
drones:
- name: 'no'
  start: [3.0, 4.0, 2.0]
  goal: [27.0, 12.0, 3.0]
  waypoints:
  - [15.0, 13.0, 3.0]
  - [22.0, 13.0, 4.0]
- name: Drohne Süd
  start: [27.0, 4.0, 2.0]
  goal: [3.0, 10.0, 3.0]
  type: lifter
  fleet: freight
- name: '01'
  start: [3.0, 8.0, 5.0]
  goal: [27.0, 8.0, 5.0]
  type: lifter
  r_min: 0.5
  alpha: 0.0
  v_max: 3.0
  u_max: 4.0
  downwash: 2.0
