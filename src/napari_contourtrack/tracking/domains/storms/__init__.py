"""The preset `cyclone`: find a storm's centre of circulation, and hold any method's outline around it."""
