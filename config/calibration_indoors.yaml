# The test pattern for `tlca calibrate` in a room of 4 by 4 by 2.8 m, with a Crazyflie's limits.
version: 1
airspace: {min: [-2, -2, 0], max: [2, 2, 2.8]}
defaults: {r_min: 0.12, v_max: 1, u_max: 2, downwash: 2.5, airframe: crazyflie}
drones:
  - name: cf1
    start: [0, 0, 0.7]
    waypoints:
      [[1.4, 0, 0.7], [-1.4, 0, 0.7], [-0.4, 0, 0.5], [-0.6, 0, 2.3], [-0.6, 0, 0.5], [0, 1.4, 1], [0, -1.4, 1],
       [1.2, 0.5, 2.2], [-1, -1, 0.8], [0.8, 1, 1.5]]
    goal: [0, 0, 0.7]
