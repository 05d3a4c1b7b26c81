# A quadcopter of about 3.5 kg. These are typical figures, not measured ones:
# `nsr calibrate --log FILE --robot multirotor.yaml --out mine.yaml` puts yours in their place.
/**:
  ros__parameters:
    robot: multirotor
    wait_for_start: true
    # Autopilots accept a waypoint from about 2 m away.
    arrival_radius: 3.0
    robot_radius: 1.0
    battery:
      # 22.2 V and 8 Ah.
      capacity_wh: 178.0
      reserve: 0.25
      chemistry: lipo
      cells: 6
    energy:
      speed: 8.0
      acceleration: 2.0
      top_airspeed: 17.0
      cruise_power_w: 470.0
      hover_power_w: 480.0
      drag: 0.0007
      climb_speed: 2.5
      wh_per_metre_climb: 0.008
      takeoff_wh: 0.7
      # The last metres are slow.
      landing_wh: 2.0
      sample_seconds: 5.0
