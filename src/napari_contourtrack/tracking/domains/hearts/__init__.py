"""The preset `cine` in volumes through time: which slices hold a chamber."""
