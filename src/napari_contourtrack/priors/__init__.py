"""What example shapes say about where an object is."""
