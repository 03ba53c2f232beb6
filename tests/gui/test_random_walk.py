"""Whatever the user does, in any order: nothing raises, no outline is lost unasked, and a refusal changes nothing."""

import logging
import os

import numpy as np
import pytest
from napari.layers import Shapes
from qtpy.QtCore import Qt

from napari_contourtrack.gui.actions import clicking, drawing, files, mending, objects, three_d, tracking
from napari_contourtrack.gui.recovery import RecoveryCopies
from tests.gui.scenes import circle, two_discs
from tests.gui.user import PLAIN, SHIFT

SEEDS = range(int(os.environ.get("CONTOURTRACK_WALKS", 1)))  # more, to search for faults
ROUNDS = 2  # of every step, shuffled
TOOLS = ("polygon_lasso", "polygon", "path", "polyline", "line", "rectangle", "ellipse")


class Walk:
    """Each step returns the frames on which it may change or remove outlines, or None if it may on all."""

    def __init__(self, user, seed, folder):
        self.user, self.session, self.viewer = user, user.session, user.viewer
        self.random, self.path = np.random.default_rng(seed), folder / "walk.contourtrack"

    def any_of(self, items):
        return items[self.random.integers(len(items))]

    def point(self):
        """In the plane in view, or a little beyond."""
        shape = np.array(self.session.current.layout.shape)[sorted(self.viewer.dims.displayed[-2:])]
        return self.random.uniform(-0.05, 1.05, 2) * shape

    def do(self, action, *args):
        self.session.take_changes(finish=True)
        before = self.user.state()
        assert self.session.attempt(action, *args) or self.user.state() == before, self.user.message

    def draw(self):
        self.do(drawing.draw)
        self.user.drag(circle(*self.point(), self.random.uniform(2, 10), 7))
        return ()

    def click(self):
        self.do(drawing.draw)
        self.user.drawing.mode = f"add_{self.any_of(TOOLS)}"
        for _ in range(self.any_of([1, 1, 2, 3])):
            self.user.drag([self.point() for _ in range(self.any_of([1, 1, 2]))])
        return ()

    def click_tool(self):
        """Nothing waits for an outline, so each gesture and key meets the one before under way."""
        self.do(clicking.use_clicks)
        self.user.wait()
        frames = [self.session.frame] if self.viewer.dims.order[0] == self.session.current.layout.axes[0] else ()
        for _ in range(self.any_of([1, 2, 3])):
            points = [self.point() for _ in range(self.any_of([1, 1, 2]))]
            self.user.drag(points, modifier=self.any_of([PLAIN, PLAIN, SHIFT]), wait=False)
        self.user.press(self.any_of(["return", "escape", "n"]))
        return frames

    def delete(self):
        layer = self.any_of([self.user.drawing, self.user.layer("contours")])
        self.session.take_changes(finish=True)
        self.user.wait()
        if not (layer and layer.nshapes):
            return ()
        frames = set(np.rint(layer.data[index := self.random.integers(layer.nshapes)][:, 0]))
        layer.remove([int(index)])
        return frames

    def paint(self):
        self.do(mending.use_brush, self.any_of(["paint", "erase"]))
        if self.user.project is not None:
            self.user.drag([self.point(), self.point()])
        return [self.session.frame] if self.viewer.dims.order[0] == 0 else None

    def slide(self):
        self.user.go_to(self.any_of(self.session.current.layout.frames))
        return ()

    def turn(self):
        self.viewer.dims.order = self.any_of([(0, 1, 2), (0, 1, 2), (0, 2, 1), (1, 0, 2), (2, 0, 1)])
        self.viewer.fit_to_view()
        return ()

    def three_d(self):
        self.do(three_d.toggle_3d) if self.random.random() < 0.5 else setattr(self.viewer.dims, "ndisplay", 3)
        return ()

    def rename_layer(self):
        self.any_of(list(self.viewer.layers)).name = f"<i>{self.random.integers(99)}"
        return ()

    def remove_layer(self):
        layer = self.any_of(list(self.viewer.layers))
        if layer != self.session.selection.image:
            self.viewer.layers.remove(layer)
        elif self.session.current.unsaved and len(self.viewer.layers) > 1:
            self.viewer.layers.remove(layer)
            self.user.wait()
            self.user.accept("Bring it back")
        return ()

    def track(self):
        self.do(self.any_of([tracking.track, tracking.make_keyframe]))
        self.user.wait()
        if "Close it" not in self.session.note.offers:
            return ()
        self.user.accept("Close it")
        return None

    def cancel(self):
        self.do(tracking.track)
        self.session.runner.cancel()
        return ()

    def name(self):
        self.do(objects.rename, self.session.selection.obj, f"={self.random.integers(99)}")
        return ()

    def change_objects(self):
        some = self.session.document.objects[-2:]
        self.do(*self.any_of([(objects.merge, some), (objects.delete, some[1:]), (objects.fill_holes, True)]))
        return None

    def undo_and_redo(self):
        """Redo must bring back all that undo took."""
        self.session.take_changes(finish=True)
        count = 0
        while count < 3 and self.session.current.history.to_undo:
            self.user.press("u")
            count += 1
        for _ in range(count):
            self.user.press("u", modifier=Qt.KeyboardModifier.ShiftModifier)
        return ()

    def undo(self):
        self.user.press("u")
        return None

    def save(self):
        self.do(files.save_project, self.path)
        self.user.wait()
        assert self.user.message == "Wrote walk.contourtrack."
        return ()

    def reopen(self):
        self.save()
        self.user.reopen(self.path)
        return ()

    steps = (
        *(draw, draw, click, click_tool, delete, paint, slide, slide, turn, three_d, rename_layer, remove_layer),
        *(track, track, cancel, name, change_objects, undo_and_redo, undo, save, reopen),
    )


def outlines_in(user):
    return {key: outline for key, outline in user.keyframes.items() if outline}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_walk(open_window, seed, tmp_path, caplog):
    scene = two_discs(6)
    user = open_window(lambda viewer: viewer.add_image(scene.stack, name="discs"), show=True)
    user.add_shape(2, scene.polygon(2, 1))
    walk, taken = Walk(user, seed, tmp_path), []
    for step in walk.random.permutation(Walk.steps * ROUNDS):
        opened, before = user.session.current, outlines_in(user)
        sides = len(opened.document.side_shapes)
        taken.append(step.__name__)
        allowed = step(walk)
        user.wait()
        assert not [record for record in caplog.records if record.levelno >= logging.ERROR], taken
        if allowed is not None and (user.session.current.layout == opened.layout or before):
            after = outlines_in(user)
            assert not [key for key in before if key[0] not in allowed and after.get(key) != before[key]], taken
            assert allowed or len(user.session.document.side_shapes) >= sides, taken
        if isinstance(layer := user.drawing, Shapes) and not user.session.unfinished:
            flat = [np.ptp(np.rint(v[:, user.session.current.layout.axes[0]])) == 0 for v in layer.data]
            assert set(layer.features["object"][flat]) == {obj for _, obj in outlines_in(user)}, taken
    copies = user.session.findChild(RecoveryCopies)
    copies.update()
    copies.wait()
    assert not any(job.exception() for job in copies._jobs), taken
