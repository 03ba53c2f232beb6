"""How far apart slices lie, judged from the pictures alone, for a volume that came without its spacing."""

import numpy as np

_LAGS = np.array([1, 2, 3, 4, 6, 9, 14])  # pixels
_LEAST = 0.7


def apparent_step(frames: np.ndarray) -> float:
    """The shift in pixels within a frame that changes the picture as much as going to the next frame does.

    `frames` is (frames, rows, columns), with or without channels at the end.
    """
    lags = _LAGS[_LAGS < min(frames.shape[1:3]) / 2]  # noqa: SIM300
    if len(frames) < 2 or not len(lags):
        return 1.0

    def change(first: np.ndarray, second: np.ndarray) -> float:
        return float(np.sqrt(np.abs(first - second)).mean())  # the root keeps a few strong edges from deciding

    within = [
        (change(frames[:, lag:], frames[:, :-lag]) + change(frames[:, :, lag:], frames[:, :, :-lag])) / 2
        for lag in lags
    ]
    across = change(frames[1:], frames[:-1])
    if across < within[0]:
        return max(across / within[0], _LEAST)
    return float(np.interp(across, np.maximum.accumulate(within), lags))
