"""Do the work: read frames, step the trackers, and share that among threads or a cluster."""
