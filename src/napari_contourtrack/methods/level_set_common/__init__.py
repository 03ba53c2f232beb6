"""What the two level-set particle filters share."""
