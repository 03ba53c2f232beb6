"""The preset `cyclone` on the real storms as they are, thinned and resized, and on generated ones."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.scoring.cases import cases_of
from tests.storms import Storm, storm


def real(group: str) -> Iterator[tuple[Storm, float]]:
    """Each with the radius in km of the circle that the case starts from."""
    for case in cases_of(group):
        (stack, discs), best = case.read(), case.best_track()
        hours, km = ((best["time"] - best["time"][0]) / pd.Timedelta("1h")).to_numpy(), best["km_per_px"].mean()
        radius = np.sqrt(np.count_nonzero(discs[0]) / np.pi) * km
        yield Storm(stack, best[["row", "col"]].to_numpy(), hours, km), radius


def part(whole: Storm, frames: np.ndarray | slice) -> Storm:
    return Storm(whole.kelvin[frames], whole.centres[frames], whole.hours[frames], whole.pixel_km)


def resized(whole: Storm, pixel_km: float) -> Storm:
    zoom = whole.pixel_km / pixel_km
    kind = cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
    frames = np.array([cv2.resize(frame, None, fx=zoom, fy=zoom, interpolation=kind) for frame in whole.kelvin])
    return Storm(frames, (whole.centres + 0.5) * zoom - 0.5, whole.hours, pixel_km)


def mirrored(whole: Storm) -> Storm:
    """As in the other hemisphere, and with cold cloud dark."""
    centres = whole.centres * (-1, 1) + (whole.kelvin.shape[1] - 1, 0)
    return replace(whole, kelvin=255 - whole.kelvin[:, ::-1], centres=centres)


def variants(whole: Storm, radius: float) -> Iterator[tuple[str, Storm, float]]:
    hours = whole.hours
    yield "as they are", whole, radius
    hourly = part(whole, hours % 1 == 0)
    yield "backwards", replace(part(hourly, slice(None, None, -1)), hours=hourly.hours), radius
    yield "from the middle", part(hourly, slice(len(hourly.hours) // 2, None)), radius
    for first in (0, 2, 4):
        yield "every 6 h at 10 km", resized(part(whole, (hours - first) % 6 == 0), 10), radius
    yield "every 2 h at 2.5 km", resized(part(whole, hours % 2 == 0), 2.5), radius
    yield "9 h missing", part(hourly, np.abs(hourly.hours - 12) > 4), radius
    yield "every 3 h, mirrored", mirrored(part(whole, hours % 3 == 0)), radius
    for other in (130, 300):
        yield "every 3 h, other circles", part(whole, hours % 3 == 1), other


def trials() -> Iterator[tuple[str, str, Storm, float]]:
    for group in ("storm", "weak"):
        for whole, radius in real(group):
            yield from ((group, *variant) for variant in variants(whole, radius))
    for seed in range(10, 16):
        weak = storm(np.arange(16) * 6, pixel_km=9, eye=False, shear_km=120, speed=4 * seed - 25, seed=seed)
        yield "generated", "sheared by 120 km, every 6 h at 9 km", weak, 150


def main() -> None:
    rows = []
    for group, name, made, radius in trials():
        for told in (False, True):
            result = ct.track(made.stack if told else made.kelvin, {0: made.disc(0, radius)}, preset="cyclone")
            misses, table = np.nan_to_num(made.misses_km(result), nan=1000)[1:], result.table
            cover = np.mean(misses <= table["centre_error"][1:] * made.pixel_km)
            rows.append((group, name, "with scale and times" if told else "bare", misses.mean(), cover))
    table = pd.DataFrame(rows, columns=["group", "trial", "given", "km", "cover"])
    print(table.groupby(["group", "trial", "given"], sort=False).mean().unstack(sort=False).round(2).to_string())
