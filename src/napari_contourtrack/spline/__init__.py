"""The mathematics of B-spline curves. Rings are wound so that their normals point out of the object."""
