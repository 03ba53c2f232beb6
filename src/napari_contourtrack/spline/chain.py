"""The best choice for each link of a chain whose neighbours pull on each other."""

import numpy as np

from napari_contourtrack.imaging.kernel import kernel

_LAP = 16  # links by which a ring's ends overlap, so that the search has no seam


def best_offsets(scores: np.ndarray, stiffness: float, closed: bool) -> tuple[np.ndarray, np.ndarray]:
    """One offset from the middle column for each row of `scores`, and its standard deviation.

    The offsets maximise Σ score - stiffness / 2 · Σ (offset - its neighbour's)², by dynamic programming,
    and are then refined between columns. With no stiffness each row takes its own best column.
    """
    count, lap = len(scores), _LAP * closed
    chain = scores[np.arange(-lap, count + lap) % count].astype(np.float64)
    ahead, behind = np.zeros_like(chain), np.zeros_like(chain)
    _pass_on(chain, float(stiffness), ahead)
    _pass_on(chain[::-1].copy(), float(stiffness), behind)
    totals = (chain + ahead + behind[::-1])[lap : lap + count]
    offsets = np.arange(scores.shape[1]) - scores.shape[1] // 2
    totals -= 1e-9 * offsets**2  # of equals, the nearest
    belief = np.exp(totals - totals.max(axis=1, keepdims=True))
    peak = belief * (np.abs(offsets - offsets[belief.argmax(axis=1), None]) <= 2)
    found = peak @ offsets / peak.sum(axis=1)
    variance = (belief * (offsets - found[:, None]) ** 2).sum(axis=1) / belief.sum(axis=1)
    return found, np.sqrt(variance + 1 / 12)  # a column is one step wide


@kernel
def _pass_on(scores: np.ndarray, stiffness: float, messages: np.ndarray) -> None:
    """For each link and column, the best total of the links before it."""
    links, columns = scores.shape
    for link in range(1, links):
        before = scores[link - 1] + messages[link - 1]
        for k in range(columns):
            best = before[k]
            for j in range(columns):
                best = max(best, before[j] - stiffness / 2 * (j - k) ** 2)
            messages[link, k] = best
