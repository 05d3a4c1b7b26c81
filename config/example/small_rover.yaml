# A synthetic rover with half the battery of ../ground.yaml, so that one cannot do the field alone.
/**:
  ros__parameters:
    battery: {capacity_wh: 60.0, reserve: 0.1}
    energy: {wh_per_metre: 0.6, idle_power_w: 20.0, sample_seconds: 1.0}
