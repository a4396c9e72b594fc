version: 1
airspace:
  min:
  - -50.0
  - -50.0
  - -50.0
  max:
  - 50.0
  - 50.0
  - 50.0
defaults: {}
types: {}
obstacles: []
intruders: []
drones:
- name: d0
  start:
  - 0.0
  - 0.0
  - 0.0
  goal:
  - 0.25
  - 0.0
  - 0.0
  waypoints: []
- name: "Drohne S\xFCd"
  start:
  - 0.0
  - 3.0
  - 0.0
  goal:
  - 0.0
  - 3.0
  - 0.25
  waypoints: []
