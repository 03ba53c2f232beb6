"""How many actions in the real window bring a liver to a Dice of .95? It needs a screen, or xvfb-run.

Each choice, scroll, box, click, lasso, button and key is one action. The simulated user knows the reference, but sees
it only on the three planes that are on the screen. They choose the kind of data, scroll to the largest cross-section
and drag a loose box around it. One user then only clicks. The other clicks away the gross errors, and then lets N
lead to slices, which they draw again with a hand that is about a pixel off.
"""

import os
import sys
from collections.abc import Callable, Iterator
from itertools import islice
from tempfile import TemporaryDirectory
from typing import NamedTuple

import napari
import numpy as np
import pandas as pd
from scipy import ndimage

from benchmarks.scoring.cases import Case, cases_of
from benchmarks.scoring.measures import dice
from benchmarks.scoring.user import loose_box
from napari_contourtrack.gui import recovery
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.plane import Plane
from tests.gui.user import PLAIN, SHIFT, User, pause

GOAL, TARGET, MOST_ACTIONS = 0.95, 15, 25
NOTICED, GROSS = 3, 10  # pixels from an error's middle to its border
GOOD_SLICE = 0.96  # the Dice from which a slice is not drawn again
STRIDE, TREMOR = 4, 0.7  # pixels: between the lasso's points, and the deviation of each along either axis


class Error(NamedTuple):
    depth: float
    plane: Plane
    point: tuple[int, int]
    is_missing: bool


class Trial:
    """Its generators yield after each action."""

    def __init__(self, case: Case) -> None:
        stack, truth = case.read()
        self.true, self.random = truth == 1, np.random.default_rng(len(stack))
        self.step = round((case.spacing or (1,))[0])
        viewer = napari.Viewer()
        viewer.add_image(stack, scale=(self.step, 1, 1))
        self.user = User(viewer)
        self.user.window.resize(1366, 768)

    @property
    def found(self) -> np.ndarray:
        labels = self.user.layer("labels")
        return np.asarray(labels.data) == 1 if labels else np.zeros_like(self.true)

    def clicking(self) -> Iterator[None]:
        yield from self._start()
        while True:
            yield from self._click_away(NOTICED)
            yield self.user.press("n")

    def clicking_and_drawing(self) -> Iterator[None]:
        user = self.user
        yield from self._start()
        yield from self._click_away(GROSS)
        while True:
            yield user.press("n")
            wanted = self.true[user.session.frame]
            if dice(self.found[user.session.frame], wanted) >= GOOD_SLICE:
                continue
            if wanted.any():
                ring = max(Outline.from_mask(wanted).rings, key=len)[::STRIDE]
                yield user.drag_in(0, ring + self.random.normal(0, TREMOR, ring.shape))
            else:
                yield user.click(user.track.absent)

    def _start(self) -> Iterator[None]:
        user, frame = self.user, int(self.true.sum(axis=(1, 2)).argmax())
        yield user.pick(user.track.kind, "Slices")
        pause(0.5)
        yield user.turn_wheel(0, frame - user.session.frame)
        top, left, bottom, right = loose_box(self.true[frame], self.random)
        yield user.drag_in(0, [(top, left), (bottom, right)])

    def _click_away(self, least_depth: float) -> Iterator[None]:
        while (error := max(self._errors_in_view())).depth >= least_depth:
            yield self.user.drag_in(error.plane.axis, [error.point], PLAIN if error.is_missing else SHIFT)

    def _errors_in_view(self) -> Iterator[Error]:
        """The deepest of each kind on each plane, in the proportions of the screen."""
        found = self.found
        for axis, at in enumerate(self.user.session.voxel):
            shown, wanted, rows = found.take(at, axis), self.true.take(at, axis), self.step if axis else 1
            for is_missing, wrong in (True, wanted & ~shown), (False, shown & ~wanted):
                depths = ndimage.distance_transform_edt(np.pad(wrong.repeat(rows, axis=0), 1))[1:-1, 1:-1]
                middling = depths + 0.01 * ndimage.gaussian_filter(depths, 2)  # the middle of a long, flat error
                row, column = np.unravel_index(middling.argmax(), depths.shape)
                yield Error(depths[row, column], Plane(axis, at), (int(row) // rows, int(column)), is_missing)


def scores_of(case: Case, style: Callable[[Trial], Iterator[None]]) -> list[float]:
    """The Dice after each action."""
    trial, scores = Trial(case), []
    for _ in islice(style(trial), MOST_ACTIONS):
        scores.append(dice(trial.found, trial.true))
        if len(scores) >= TARGET and max(scores) >= GOAL:
            break
    trial.user.viewer.close()
    return scores


def report(style: Callable[[Trial], Iterator[None]], cases: list[Case]) -> None:
    rows = {}
    for case in cases:
        with TemporaryDirectory(ignore_cleanup_errors=True) as os.environ[recovery.VARIABLE]:
            scores = scores_of(case, style)
        needed = next((count for count, score in enumerate(scores, 1) if score >= GOAL), np.nan)
        rows[case.name] = {"after the box": scores[2], f"after {TARGET}": scores[TARGET - 1], f"to {GOAL}": needed}
        print(case.name, *np.round(scores[2:], 3), flush=True)
    print(f"\n{style.__name__}\n{pd.DataFrame(rows).T.round(3).to_string(na_rep=f'over {MOST_ACTIONS}')}\n")


def main(*names: str) -> None:
    """With no names, of the first five livers."""
    livers = cases_of("liver")
    cases = [case for case in livers if case.name in names] if names else livers[:5]
    for style in Trial.clicking_and_drawing, Trial.clicking:
        report(style, cases)


if __name__ == "__main__":
    main(*sys.argv[1:])
