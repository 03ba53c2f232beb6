"""What the axes of a file mean: their kinds, units and times, and where the voxels lie."""
