"""What the robot really spends, learned as it goes."""
