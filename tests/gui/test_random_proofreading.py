"""The random walk among cells: the lineage stays sound, and an edit of it is one step or changes nothing."""

import logging

import numpy as np
import pytest

from napari_contourtrack.gui.actions import calibrating, cells, links, objects
from napari_contourtrack.gui.layers.calibration import Step
from napari_contourtrack.measures.lineage import tracks
from tests.gui.test_random_walk import SEEDS, Walk
from tests.linking.scenes import dividing, filmed, shuffled, walk

FRAMES = 6
STACK, TRUTH = filmed(dividing(FRAMES, 3) | {20: walk((36, 88), range(2, FRAMES), (-3, -1))}, FRAMES)


class Proofreader(Walk):
    accepted = 0

    def any_cell(self):
        """A frame, and an object that is mostly on it."""
        frame, document = self.any_of(range(FRAMES)), self.session.document
        return frame, self.any_of([*document.outlines(frame), self.any_of([*document.objects, 99])])

    def covered(self):
        return np.array([self.session.current.rendering.labels(frame) > 0 for frame in range(FRAMES)])

    def edit(self, action, keeps_pixels=True):
        if self.session.document.waiting and self.random.random() < 0.8:
            self.user.press("k")
        self.do(links.pick, *self.any_cell())
        history, before, covered = self.session.current.history, self.session.document, self.covered()
        self.do(action)
        if self.session.note.on_pick:
            self.do(links.pick, *self.any_cell())
        self.user.wait()
        if self.session.note.tone == "error":  # also if it was its run that refused
            assert self.session.document is before
        elif self.session.document is not before:
            self.accepted += 1
            assert history.mark().past[-1].other_side is before
            assert self.covered()[covered].all() or not keeps_pixels

    def cut(self):
        self.edit(links.cut)

    def join(self):
        self.edit(links.join)

    def swap(self):
        self.edit(links.swap)

    def set_parent(self):
        self.edit(links.set_parent)

    def divide(self):
        self.edit(self.any_of([cells.divide, cells.undo_division]), keeps_pixels=False)

    def delete_cell(self):
        self.do(objects.delete, [self.any_cell()[1]])

    def track_anew(self):
        self.session.choose_options(seed=int(self.random.integers(99)))
        self.track()

    def calibrate(self):
        self.do(calibrating.calibrate, dict.fromkeys((-1, -2), Step(self.random.uniform(0.1, 2), "µm")))

    steps = (
        *(cut, cut, join, join, swap, swap, set_parent, set_parent, divide, divide, delete_cell, track_anew, calibrate),
        *(Walk.draw, Walk.paint, Walk.undo, Walk.undo_and_redo, Walk.reopen),
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_random_proofreading(open_window, seed, tmp_path, caplog):
    """Of linked masks with an even seed, and of cells that are tracked from the first frame with an odd one."""
    user = open_window(lambda viewer: viewer.add_image(STACK, name="cells"), show=True)
    user.pick(user.track.kind, "Cells")
    user.viewer.add_labels(TRUTH * (np.arange(FRAMES) == 0)[:, None, None] if seed % 2 else shuffled(TRUTH))
    user.wait()
    user.click(user.track.track) if seed % 2 else user.accept("Link them")
    proofreader, taken = Proofreader(user, seed, tmp_path), []
    for step in proofreader.random.permutation(Proofreader.steps):
        taken.append(step.__name__)
        step(proofreader)
        user.wait()
        assert not [record for record in caplog.records if record.levelno >= logging.ERROR], taken
        found = {track.object: track for track in tracks(user.project)} if user.project else {}
        for track in found.values():
            assert track.parent not in found or found[track.parent].last_frame < track.first_frame, taken
    assert proofreader.accepted, taken
