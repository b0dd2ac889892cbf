"""Sources of depth, infrared and colour frames."""
