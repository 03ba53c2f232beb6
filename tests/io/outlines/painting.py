import numpy as np


def painted(outlines, shape):
    """Later objects lie on top."""
    labels = np.zeros(shape, np.int64)
    for frame, objects in outlines.items():
        for obj, outline in sorted(objects.items()):
            if outline is not None:
                labels[frame][outline.to_mask(shape[1:])] = obj
    return labels
