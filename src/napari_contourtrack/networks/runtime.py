"""Run a shipped or learnt network on the calling thread, without the GIL and without torch."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.special import expit

from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.model.learnt import LearntNetwork, Weights
from napari_contourtrack.networks.descriptions import BLOCK, CELLS, FINDER, NETWORKS, Description

Network = Description | LearntNetwork

_GRAPHS = {**NETWORKS, FINDER.id: FINDER}
_MOST_SESSIONS = 128  # enough for all networks of one model
# Each is its own inverse. Earlier ones differ more from those before.
_MIRRORS = (
    lambda planes: planes,
    lambda planes: planes[..., ::-1, ::-1].swapaxes(-1, -2),
    lambda planes: planes[..., ::-1, :],
    lambda planes: planes[..., ::-1],
    lambda planes: planes[..., ::-1, ::-1],
    lambda planes: planes.swapaxes(-1, -2),
)


@dataclass(frozen=True, eq=False)
class Answer:
    """
    Attributes:
        overlap: The IoU with the truth that the network expects of its own answer.
        presence: The chance that the object is there at all.
        apart: The share of what any member takes for the object on which they disagree.
    """

    log_odds: np.ndarray
    overlap: float
    presence: float
    apart: float = 0.0


def ask(network: Network, inputs: np.ndarray, members: int = 1) -> Answer:
    """The mean answer to mirror images of (channels, side, side) inputs. An easy question is asked only once."""
    log_odds, scores = _run(network, inputs[None])
    if members == 1 or expit(scores[0, 0]) > _described(network).thresholds["easy"]:
        return Answer(log_odds[0], *expit(scores[0]).tolist())
    mirrors = _MIRRORS[1:members]
    more, more_scores = _run(network, np.stack([mirror(inputs) for mirror in mirrors]))
    every = np.stack([log_odds[0], *(mirror(each) for mirror, each in zip(mirrors, more, strict=True))])
    overlap, presence = expit(np.vstack([scores, more_scores]).mean(axis=0)).tolist()
    apart = misfit(every.min(axis=0) > 0, every.max(axis=0) > 0)
    return Answer(every.mean(axis=0), overlap, presence, apart)


def ask_finder(network: LearntNetwork, inputs: np.ndarray) -> np.ndarray:
    """The log-odds of each of its outputs, for (channels, rows, columns)."""
    (log_odds,) = _run(network, inputs[None])
    return np.asarray(log_odds[0])


def ask_block(inputs: np.ndarray, mirror: int = 0, learnt: LearntNetwork | None = None) -> np.ndarray:
    """The block network's log-odds for (channels, frames, rows, columns), which it sees as one of the mirror images.

    A `learnt` one stands in for the shipped one. It knows its objects only one way up, and so sees no mirror image.
    """
    mirror = 0 if learnt else mirror
    (log_odds,) = _run(learnt or BLOCK, np.ascontiguousarray(_MIRRORS[mirror](inputs)[None]))
    return np.asarray(_MIRRORS[mirror](log_odds[0]))


def ask_cells(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell network's log-odds for (channels, rows, columns), and its features at half the resolution."""
    log_odds, features = _run(CELLS, inputs[None])
    return log_odds[0], features[0]


def ask_rows(network: Description, rows: np.ndarray) -> np.ndarray:
    """Log-odds for each row of a table."""
    return np.asarray(_run(network, rows)[0], float) if len(rows) else np.zeros(0)


@cache
def shipped_weights(network: Description) -> Weights:
    with files(__package__).joinpath("weights", network.weights).open("rb") as file:
        return {name: values.astype(np.float32, copy=False) for name, values in np.load(file).items()}


def _described(network: Network) -> Description:
    return network if isinstance(network, Description) else NETWORKS[network.base]


def _run(network: Network, batch: np.ndarray) -> Any:
    return _session(network).run(None, {"inputs": batch})


@lru_cache(_MOST_SESSIONS)
def _session(network: Network) -> Any:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # objects and spans share out the cores
    weights = shipped_weights(network) if isinstance(network, Description) else network.weights
    values = [onnxruntime.OrtValue.ortvalue_from_numpy(each) for each in weights.values()]
    options.add_external_initializers(list(weights), values)
    described = network if isinstance(network, Description) else _GRAPHS[network.base]
    graph = files(__package__).joinpath("weights", described.graph).read_bytes()
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
