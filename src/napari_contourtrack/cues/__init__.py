"""What the image says about where an object is. Every cue has the interface in `cue.py`, so any method can use any."""
