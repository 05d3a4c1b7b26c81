# For a vehicle under MAVROS, loaded after the robot's own file.
/**:
  ros__parameters:
    # MAVROS publishes east, north and up in the frame `map`, and no TF unless asked to.
    pose_source: pose
    frame_id: map
    # PX4's metres are on a sphere, up to 5.6 m a kilometre from true ones. Or: ardupilot.
    earth: px4
    # Autopilots accept a waypoint from about 2 m away.
    arrival_radius: 3.0
    # No wind, in place of the example's.
    wind: [0.0, 0.0]
    battery:
      # MAVROS gives a fraction and no charge, so capacity_wh must be that of your pack.
      percentage_scale: fraction
