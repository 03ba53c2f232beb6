"""The mathematics of B-spline outlines."""
