"""What the networks that score moves and divisions are told. Lengths are in widths of the film's usual region."""

from __future__ import annotations

import numpy as np

from napari_contourtrack.tracking.linking.film import Film

_LARGEST = 4.0
_LASTING = 6  # frames for which daughters are followed: the pieces of one cell soon join again, or vanish


def of_moves(film: Film, source: np.ndarray, target: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """A row for each pair of regions, which have `shared` pixels in common."""
    usual, before, after = film.usual, film.measures[source], film.measures[target]
    step = (after["centre"] - before["centre"]) / usual.width
    area, light = _log(after, before, "area"), _log(after, before, "light")
    return _rows(
        film,
        after["frame"] - before["frame"] - 1,
        np.abs(step),
        np.log(np.abs(step) / (usual.step + 0.02) + 0.5),
        np.abs((step / before["axis"]).real),
        2 * shared / before["area"],
        2 * shared / after["area"],
        2 * area,
        2 * light,
        np.log1p(np.abs(area) / (usual.area_change + 0.02)),
        np.log1p(np.abs(light) / (usual.light_change + 0.02)),
        ((after["axis"] / before["axis"]) ** 2).real,
        *_alone(film, before),
        *_alone(film, after),
    )


def of_divisions(
    film: Film, family: np.ndarray, shared: np.ndarray, contact: np.ndarray, chains: np.ndarray
) -> np.ndarray:
    """A row for each mother with her larger and her smaller daughter.

    Args:
        family: (n, 3) regions.
        shared: (n, 2): the pixels that each daughter has in common with the mother.
        contact: The length of the daughters' common border.
        chains: (2, regions): the region that each most likely comes from, and goes to; itself if there is none.
    """
    measures, width, (back, on) = film.measures, film.usual.width, chains
    mother, larger, smaller = (measures[each] for each in family.T)
    before, earlier = (measures[_followed(back, family[:, 0], steps)] for steps in (1, 4))
    later, last = ([measures[_followed(on, each, steps)] for each in family.T[1:]] for steps in (2, _LASTING))
    possible = np.minimum(larger["frame"] + _LASTING, film.frames[-1].frame)
    apart = (larger["centre"] - smaller["centre"]) / width
    heading = apart / (np.abs(apart) + 1e-9)
    return _rows(
        film,
        larger["frame"] - mother["frame"] - 1,
        np.abs(apart),
        *(np.abs(one["centre"] - other["centre"]) / width for one, other in (later, last)),
        (possible - np.minimum(last[0]["frame"], last[1]["frame"])) / 3,
        np.abs((larger["centre"] + smaller["centre"]) / 2 - mother["centre"]) / width * 2,
        2 * contact / np.maximum(larger["thick"], smaller["thick"]),
        ((heading / mother["axis"]) ** 2).real,
        2 * np.log((larger["area"] + smaller["area"]) / mother["area"]),
        *(2 * _log(mother, each, name) for each in (before, earlier) for name in ("area", "light")),
        *(3 * _log(larger, smaller, name) for name in ("area", "light")),
        *_alone(film, mother),
        *_daughter(film, larger, mother, later[0], shared[:, 0], heading),
        *_daughter(film, smaller, mother, later[1], shared[:, 1], heading),
    )


def _followed(chain: np.ndarray, regions: np.ndarray, steps: int) -> np.ndarray:
    for _ in range(steps):
        regions = chain[regions]
    return regions


def _daughter(
    film: Film, daughter: np.ndarray, mother: np.ndarray, later: np.ndarray, shared: np.ndarray, heading: np.ndarray
) -> list[np.ndarray]:
    return [
        np.abs(daughter["centre"] - mother["centre"]) / film.usual.width,
        2 * shared / daughter["area"],
        ((heading / daughter["axis"]) ** 2).real,
        *(2 * _log(daughter, each, name) for each in (mother, later) for name in ("area", "light")),
        *_alone(film, daughter),
    ]


def _alone(film: Film, regions: np.ndarray) -> list[np.ndarray]:
    return [
        np.log(regions["area"] / film.usual.width**2),
        np.log(regions["long"] / regions["thick"]) * 2,
        (1 - regions["fill"]) * 3,
        regions["inset"] < 2,
    ]


def _log(one: np.ndarray, other: np.ndarray, name: str) -> np.ndarray:
    return np.log(one[name] / other[name])


def _rows(film: Film, *columns: np.ndarray) -> np.ndarray:
    usual = np.log(film.usual.step + 0.02) + 2, (1 - film.usual.fill) * 5
    return np.clip(
        np.column_stack([*columns, np.tile(usual, (len(columns[0]), 1))]).astype(np.float32), -_LARGEST, _LARGEST
    )
