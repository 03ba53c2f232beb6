"""A storm has no true outline, so it is scored against its best track, on every frame but the first.

score      The mean distance of its centre from the best track, in km.
holds      The share of outlines that enclose the true centre.
cover      The share of true centres that lie within the stated `centre_error`.
last_area  The last outline's area over the first one's.
"""

import numpy as np
import pandas as pd
from scipy import ndimage

from benchmarks.scoring.trackers import Answer

LOST_KM = 1000.0  # for a frame with no centre


def storm_scores(answer: Answer, best_track: pd.DataFrame) -> dict[str, float]:
    masks, table = answer.labels > 0, pd.DataFrame(answer.table)
    true = best_track[["row", "col"]].to_numpy()
    if "centre_row" in table:
        centres = table[["centre_row", "centre_column"]].to_numpy()
    else:
        centres = np.array([_centroid(mask) for mask in masks])
    miss = np.linalg.norm(centres - true, axis=1)
    by_frame = pd.DataFrame({"score": miss * best_track["km_per_px"]}).fillna(LOST_KM)
    by_frame["holds"] = [_encloses(mask, point) for mask, point in zip(masks, true, strict=True)]
    if "centre_error" in table:
        by_frame["cover"] = miss <= table["centre_error"].to_numpy()
    return by_frame.iloc[1:].mean().to_dict() | {"last_area": masks[-1].sum() / masks[0].sum()}


def furthest_from_one(ratios: pd.Series) -> float:
    """A half is as far as a double."""
    with np.errstate(divide="ignore"):
        return max(ratios.dropna(), key=lambda ratio: abs(np.log(ratio)), default=np.nan)


def _centroid(mask: np.ndarray) -> tuple[float, float]:
    return ndimage.center_of_mass(mask) if mask.any() else (np.nan, np.nan)


def _encloses(mask: np.ndarray, point: np.ndarray) -> bool:
    """An eye is a hole in the cloud, and counts as enclosed."""
    return bool(ndimage.binary_fill_holes(mask)[round(point[0]), round(point[1])])
