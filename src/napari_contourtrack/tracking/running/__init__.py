"""Do the work: read frames, step the trackers, and share that among threads or a cluster.

`loop` is the only place where trackers step, compete and report. Its schedules are `through_frames`, in which cells
divide, and the two in `volumes`.

Passes, the objects of a pass, and the finishing of earlier frames share the threads. Many small objects are stepped in
`imaging.batches`. Even then the network runs for each by itself, or its last digits would depend on the batch.

Flow and background are worked out on each object's own grid, so objects affect each other only where they touch. After
a correction, those that are not tracked again keep their pixels, so a shared border can differ from a whole run's.
"""
