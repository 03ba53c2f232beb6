"""What the image says about where an object is."""
