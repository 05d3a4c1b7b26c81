# A survey boat of about 1.2 m and 30 kg. These are typical figures, not measured ones:
# `nsr calibrate --log FILE --robot boat.yaml --out mine.yaml` puts yours in their place.
/**:
  ros__parameters:
    robot: boat
    wait_for_start: true
    # It drifts, and its autopilot accepts a waypoint from about 2 m away.
    arrival_radius: 3.0
    robot_radius: 1.5
    # In a river, give the current as `wind: [east, north]`, in m/s.
    battery:
      # Two packs of 14.4 V and 18 Ah.
      capacity_wh: 518.0
      reserve: 0.25
      chemistry: liion
      cells: 4
    energy:
      # Through the water.
      speed: 1.5
      acceleration: 0.5
      cruise_power_w: 110.0
      turn_wh: 0.03
      # The autopilot, the computer and the radio.
      base_power_w: 15.0
      # The probe and its winch, while it samples.
      idle_power_w: 10.0
      sample_seconds: 30.0
