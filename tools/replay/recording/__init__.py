"""The companion on a camera recording: odometry, detector, map, planner and radiation test."""
