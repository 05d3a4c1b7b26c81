# A multirotor for the synthetic example. Its battery is small, so that it cannot cover even that
# small field: copy this file and enter your own figures.
/**:
  ros__parameters:
    robot: aerial
    arrival_radius: 1.0
    battery:
      capacity_wh: 22.0
      reserve: 0.1
    energy:
      cruise_power_w: 200.0
      airspeed: 3.0
      hover_power_w: 220.0
      climb_speed: 2.0
      wh_per_metre_climb: 0.008
      takeoff_wh: 0.3
      landing_wh: 0.3
      sample_seconds: 3.0
