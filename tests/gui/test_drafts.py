"""Another tool's labels of a volume, taken as a draft or as final."""

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.gui.actions import objects
from napari_contourtrack.gui.launch import PLUGIN
from tests.gui.scenes import BALL, BUD, ball, write_volume
from tests.gui.user import SHIFT

LEAK = BALL[0], BALL[1] - 3, BALL[2] - 14


def labels(user):
    return np.asarray(user.layer("labels").data)


@pytest.fixture
def draft():
    """The ball has a leak."""
    return np.select([ball() | ball(LEAK, 6), ball(BUD, 5)], [3, 7]).astype(np.uint8)


def test_a_draft_stays_as_it_is_until_n_and_a_click_mend_it(open_scan, draft, tmp_path, choose_file):
    user = open_scan()
    (layer,) = user.viewer.open(str(write_volume(tmp_path / "labels.nii", draft)), plugin=PLUGIN)
    user.wait()
    assert "a draft" in user.message
    user.accept("A draft")
    np.testing.assert_array_equal(labels(user), draft)
    assert not user.keyframes and not layer.visible and user.session.selection.obj == 3

    user.press("n")
    assert ball(LEAK, 7)[user.session.voxel]
    user.click_at(LEAK, 1, SHIFT)
    mended = labels(user)
    assert (mended[ball(LEAK, 6) & ~ball()] > 0).mean() < 0.3
    assert f"on {(mended != draft).any(axis=(1, 2)).sum()} slices" in user.message
    np.testing.assert_array_equal(mended[..., BALL[2] :], draft[..., BALL[2] :])
    user.click(user.track.track)
    np.testing.assert_array_equal(labels(user), mended)

    path = choose_file(tmp_path / "work.contourtrack")
    user.click(user.track.save)
    user.reopen(path)
    np.testing.assert_array_equal(labels(user), mended)
    assert mended[user.session.frame].any()
    user.session.attempt(objects.merge, [7, 3])
    user.wait()
    user.click(user.track.track)
    np.testing.assert_array_equal(labels(user), 7 * (mended > 0))
    user.press("u")
    user.session.attempt(objects.delete, [3])
    user.wait()
    np.testing.assert_array_equal(labels(user), mended * (mended == 7))


def test_final_labels_gain_no_slice_and_a_few_slices_are_no_draft(open_scan, tmp_path, choose_file):
    user, cut = open_scan(), ball().astype(np.uint8)
    sparse = user.viewer.add_labels(cut * (np.arange(20) % 2)[:, None, None], scale=user.session.selection.image.scale)
    user.wait()
    assert user.message.startswith("Press Track") and not user.session.note.offers
    user.viewer.layers.remove(sparse)
    user.wait()

    cut[BALL[0] + 2 :] = 0
    choose_file(write_volume(tmp_path / "labels.nii", cut))
    user.pick(user.track.outlines, "Import")
    user.accept("Final")
    np.testing.assert_array_equal(labels(user), cut)
    assert ct.Result(user.project).table["confidence"].min() == 1
    user.press("u")
    assert list(user.session.note.offers) == ["A draft", "Final"]
    user.click(user.track.track)
    assert labels(user)[BALL[0] + 2].any()


def test_a_file_for_each_organ_gives_named_objects(open_scan, tmp_path):
    user, organs = open_scan(), {"spleen": ball(), "kidney": ball(BUD, 5) & ~ball(), "cyst": ball(LEAK, 5) & ~ball()}
    for name, mask in organs.items():
        user.viewer.open(str(write_volume(tmp_path / f"{name}.nii", mask.astype(np.uint8))), plugin=PLUGIN)
    user.wait()
    for offer in "A draft", "Take them", "A draft":
        user.accept(offer)
    names = user.session.document.legend.names
    assert sorted(names.values()) == sorted(organs) and not user.keyframes
    for obj, name in names.items():
        np.testing.assert_array_equal(labels(user) == obj, organs[name])
