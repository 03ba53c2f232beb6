"""The motion model that the B-spline methods share, and how they report a curve.

After each frame the control points are spread evenly again, loops are removed, parts that meet merge, and a region is
cut off at the frame's border. An open curve has no inside, so it goes by edges alone, and training curves act on it
only through the subspace.
"""
