# A skid-steered rover of about 50 kg, on grass. These are typical figures, not measured ones:
# `nsr calibrate --log FILE --robot rover.yaml --out mine.yaml` puts yours in their place.
/**:
  ros__parameters:
    robot: ground
    wait_for_start: true
    arrival_radius: 1.0
    robot_radius: 0.6
    battery:
      # 25.6 V and 20 Ah.
      capacity_wh: 512.0
      reserve: 0.2
      chemistry: lifepo4
      cells: 8
    energy:
      speed: 1.0
      acceleration: 0.5
      # Rolling takes 15 % of its weight, through a drive that is 60 % efficient.
      wh_per_metre: 0.034
      wh_per_metre_climb: 0.23
      start_wh: 0.012
      # Skidding through a quarter turn costs as much as 3 m of driving.
      turn_wh: 0.13
      # The computer, the sensors and the radio.
      base_power_w: 40.0
      # The instrument, while it samples.
      idle_power_w: 10.0
      sample_seconds: 20.0
