"""`benchmark odometry`: the odometry on real recordings."""
