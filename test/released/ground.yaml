# A ground robot for the synthetic example. It spends the paper's 0.6 for each metre, which is far
# more than a real rover does: copy this file and enter your own figures.
/**:
  ros__parameters:
    robot: ground
    arrival_radius: 0.5
    robot_radius: 0.3
    battery:
      capacity_wh: 120.0
      reserve: 0.1
    energy:
      wh_per_metre: 0.6
      wh_per_metre_climb: 0.0
      speed: 1.0
      idle_power_w: 20.0
      sample_seconds: 1.0
