# A solo test pattern for `tlca calibrate`: dashes, climbs and sharp turns at full acceleration.
version: 1
airspace: {min: [-7, -7, 0], max: [7, 7, 10]}
defaults: {airframe: x500}
drones:
  - name: solo
    start: [0, 0, 3]
    waypoints:
      [[3.5, 0, 3], [-3.5, 0, 3], [0, 0, 3], [0, 0, 7.5], [0, 3.5, 5.5], [0, -3.5, 5.5], [1.5, -1.5, 7], [-1, -2, 5],
       [1, 0, 6], [-1, 1, 4], [0.5, 1.5, 5]]
    goal: [0, 0, 3]
