version: 1
airspace:
  center: [0.0, 0.0, 10.0]
  radius: 10.0
defaults: {r_min: 0.5}
obstacles:
- shape: box
  min: [-1.0, -1.0, 2.0]
  max: [1.0, 1.0, 4.0]
- shape: sphere
  center: [0.0, 0.0, 16.0]
  radius: 1.0
- shape: cylinder
  center: [6.0, 6.0]
  radius: 0.5
  z: [8.0, 12.0]
intruders:
- name: kite
  radius: 0.5
  path:
  - [0.0, -4.0, -9.0, 10.0]
  - [0.5, -4.0, -4.0, 10.0]
  - [2.0, -4.0, -4.0, 16.0]
drones:
- name: =1+1
  start: [-4.0, -4.0, 10.0]
  goal: [-1.0, -4.0, 10.0]
- name: '''quoted'
  start: [4.0, -4.0, 10.0]
  goal: [4.0, -3.0, 10.0]
- name: '-2'
  start: [-2.0, 0.0, 10.0]
  goal: [2.0, 0.0, 10.0]
- name: '@home'
  start: [2.0, 0.0, 10.0]
  goal: [-2.0, 0.0, 10.0]
  waypoints:
  - [0.0, 2.0, 10.0]
- name: a,b
  start: [-4.0, 4.0, 10.0]
  goal: [-4.0, 4.0, 11.0]
  v_max: 0.5
- name: '01'
  start: [3.0, 4.0, 10.0]
  goal: [3.0, 4.0, 9.0]
  downwash: 2.0
