"""The random walk in the three views of a volume, with another tool's draft beside the user's own object."""

import logging

import numpy as np
import pytest

from napari_contourtrack.gui.actions import clicking, contrast, drawing, mending, sideways, tracking
from napari_contourtrack.model.plane import Plane
from napari_contourtrack.tracking.whole.constraints import is_obeyed
from tests.gui.scenes import BALL, BUD, ball, circle
from tests.gui.test_random_walk import SEEDS, Walk
from tests.gui.user import PLAIN, SHIFT


class VolumeWalk(Walk):
    def view(self):
        """The axis of any that shows a plane."""
        return self.any_of([0, 1, 2] if self.session.plane else [1, 2])

    def point_in(self, axis):
        """Mostly near the objects."""
        return np.delete(self.random.normal(BALL, (3, 8, 10)), axis)

    def clicks(self):
        """Each meets the one before under way."""
        self.do(clicking.use_clicks)
        self.user.wait()
        for _ in range(self.any_of([1, 2, 3])):
            points = [self.point_in(axis := self.view())]
            points += [self.point_in(axis)] * self.any_of([0, 0, 0, 1])
            self.user.drag_in(axis, points, self.any_of([PLAIN, SHIFT]), wait=False)

    def click_on_mark(self):
        if self.user.project and self.user.project.clicks:
            self.do(clicking.use_clicks)
            self.user.wait()
            self.user.click_at(self.any_of(self.user.project.clicks)[1:4], self.view())

    def lasso(self):
        self.do(self.any_of([drawing.draw, clicking.use_clicks]))
        self.user.wait()
        self.user.drag_in(axis := self.view(), circle(*self.point_in(axis), self.random.uniform(2, 7), 7))

    def stroke(self):
        self.do(mending.use_brush, self.any_of(["paint", "erase"]))
        self.user.wait()
        self.user.drag_in(axis := self.view(), [self.point_in(axis), self.point_in(axis)])

    def remove_side_outline(self):
        planes = list(self.user.project.side_outlines if self.user.project else ())
        self.do(sideways.remove_outline, Plane(*self.any_of(planes or [(1, 0)])))

    def judge_slice(self):
        self.do(self.any_of([tracking.make_keyframe, drawing.mark_absent, tracking.remove_keyframe]))

    def look(self):
        for key in self.random.choice(["n", "h", "home", "end"], 2):
            self.user.press(key)
        self.user.turn_wheel(self.view(), int(self.random.integers(-4, 5)))
        self.do(contrast.drag, *self.random.uniform(-50, 50, 2))
        return ()

    def toggle_views(self):
        for _ in range(2):
            self.user.click(self.user.track.show_views)
        return ()

    steps = (
        *(clicks, clicks, click_on_mark, lasso, lasso, stroke, stroke, remove_side_outline, judge_slice, look, look),
        *(toggle_views, Walk.turn, Walk.three_d, Walk.change_objects, Walk.undo_and_redo, Walk.undo, Walk.reopen),
    )


def labels_of(user):
    return np.stack([user.session.current.rendering.labels(frame) for frame in user.session.volume])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_walk_through_a_volume(open_scan, seed, tmp_path, caplog):
    user = open_scan()
    user.viewer.add_labels(2 * (ball(BUD, 5) & ~ball()), scale=user.session.selection.image.scale)
    user.wait()
    user.accept("A draft")
    user.click(user.track.new)
    user.click_at(BALL, 0)
    assert user.project.objects == [2, 3], user.message
    walk, taken = VolumeWalk(user, seed, tmp_path), []
    for step in walk.random.permutation(VolumeWalk.steps):
        before = labels_of(user)
        taken.append(step.__name__)
        only_looks = step(walk) == ()
        user.wait()
        user.window.repaint()
        assert not [record for record in caplog.records if record.levelno >= logging.ERROR], taken
        assert not only_looks or np.array_equal(labels_of(user), before), taken
        if step in (VolumeWalk.clicks, VolumeWalk.lasso, VolumeWalk.stroke) and user.session.note.tone == "plain":
            project = user.project
            assert user.session.document.is_tracked and not user.session.current.pending, taken
            assert all(is_obeyed(project, click) for click in project.clicks), taken
