# The rover of world.sdf, loaded after ground.yaml.
/**:
  ros__parameters:
    frame_id: map
    base_frame: base_link
    pose_source: odom
    # Mutual information would send it home with charge to spare.
    objective: variance
    top_speed: 1.0
    stamped: false
    battery:
      capacity_wh: 144.0  # 3 Ah at a mean of 48 V
      percentage_scale: percent
      # No curve, in place of that of `robot:=rover`.
      chemistry: ""
      cells: 0
    energy:
      # Gazebo's load is the same moving or parked: 0.5 Wh a second, so 0.5 Wh a metre at top speed.
      wh_per_metre: 0.55
      idle_power_w: 1800.0
      sample_seconds: 1.0
