"""The motion model that the B-spline methods share, and how they report a curve."""
