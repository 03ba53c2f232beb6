"""True labels as a segmenter would give them: with faults, and with ids that mean nothing from frame to frame."""

from collections.abc import Mapping

import cv2
import numpy as np

from napari_contourtrack.networks.scenes.canvas import sampled, warped_positions


def segmented(
    labels: np.ndarray, rng: np.random.Generator, missing: float, cut: float, merged: float, wobble: float = 0.0
) -> np.ndarray:
    """The shares are of all masks, but `merged` is of those that touch another. The first frame stays as it is."""
    masks, square = labels.astype(np.float32), np.ones((3, 3), np.uint8)
    for frame in masks[1:]:
        if wobble:
            rows, columns = warped_positions(rng, (1, frame.shape[0], frame.shape[1]), wobble, 5, 1)
            frame[:] = sampled(frame, rows[0], columns[0], nearest=True)
        for cell in np.unique(frame[frame > 0]):
            chance, own = rng.random(), frame == cell
            rows, columns = np.nonzero(own)
            if chance < missing:
                frame[own] = 0
            elif chance < missing + cut:
                along = rows if np.ptp(rows) > np.ptp(columns) else columns
                beyond = along > np.quantile(along, rng.uniform(0.3, 0.7))
                frame[rows[beyond], columns[beyond]] = frame.max() + 1
            elif chance < missing + cut + merged:
                around = frame[(cv2.dilate(own.view(np.uint8), square) > 0) & ~own]
                frame[own] = around.max(initial=0) or cell
        frame[:] = np.append(0, 1 + rng.permutation(int(frame.max())))[frame.astype(int)]
    return masks.astype(np.int32)


def noticed_late(labels: np.ndarray, parents: Mapping[int, int], budding: bool, rng: np.random.Generator) -> np.ndarray:
    """A segmenter overlooks a bud while it is small, and takes young sisters for one for as long as they touch."""
    masks, square = labels.copy(), np.ones((3, 3), np.uint8)
    smallest = rng.uniform(0, 0.45)  # of the mother's area
    for mother in sorted(set(parents.values())):
        first, second = (obj for obj in parents if parents[obj] == mother)
        lived = np.flatnonzero((labels == second).any(axis=(1, 2)))
        for frame in lived if budding else lived[: rng.integers(4)]:
            one, other = labels[frame] == first, labels[frame] == second
            if budding and other.sum() < smallest * one.sum():
                masks[frame][other] = 0
            elif not budding and cv2.dilate(one.view(np.uint8), square)[other].any():
                masks[frame][other] = first
            else:
                break
    return masks
