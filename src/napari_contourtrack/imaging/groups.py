"""Which of some numbered things hang together."""

import numpy as np


def joined_groups(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` things, the number of its group, where each of the `first` is joined to its `second`."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])
