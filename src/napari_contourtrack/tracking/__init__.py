"""From keyframes to a result: spans, passes, fusion and calibration, for every method."""
