"""LapTrack as a linker of masks. It needs `pip install laptrack`."""

import numpy as np
import pandas as pd
from skimage.measure import regionprops

from benchmarks.scoring.trackers import Answer

_FURTHEST_MOVE, _FURTHEST_CHILD = 1.5, 2.0  # in widths of a cell


def laptrack(masks: np.ndarray) -> Answer:
    """It links centroids. A track that starts on the first frame keeps the id of its mask there."""
    from laptrack import LapTrack

    cells = pd.DataFrame(
        [
            (frame, each.label, each.area, *each.centroid)
            for frame in range(len(masks))
            for each in regionprops(masks[frame])
        ],
        columns=["frame", "mask", "area", "row", "column"],
    )
    width = np.sqrt(4 * cells["area"].mean() / np.pi)
    move, child = (_FURTHEST_MOVE * width) ** 2, (_FURTHEST_CHILD * width) ** 2  # its costs are squared distances
    linker = LapTrack(cutoff=move, gap_closing_cutoff=move, splitting_cutoff=child)
    cells, splits, _ = linker.predict_dataframe(cells, ["row", "column"])

    ids = np.arange(cells["track_id"].max() + 1) + int(masks[0].max()) + 1
    founders = cells[cells["frame"] == 0]
    ids[founders["track_id"]] = founders["mask"]
    id_of = np.zeros((len(masks), int(masks.max()) + 1), np.uint16)
    id_of[cells["frame"], cells["mask"]] = ids[cells["track_id"]]
    labels = np.array([id_of[frame][masks[frame]] for frame in range(len(masks))])
    if splits.empty:
        return Answer(labels)
    lineage = pd.DataFrame({"object": ids[splits["child_track_id"]], "parent": ids[splits["parent_track_id"]]})
    return Answer(labels, lineage=lineage)
