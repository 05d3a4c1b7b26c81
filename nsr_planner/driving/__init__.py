"""What the executors share: which goal to drive to, and how to steer there."""
