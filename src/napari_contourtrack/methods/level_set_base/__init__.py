"""The motion model and the step that the two level-set particle filters share."""
