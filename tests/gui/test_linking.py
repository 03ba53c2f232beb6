"""A segmenter's masks become tracks, and cells that enter are found, in a real window."""

import dask.array as da
import numpy as np
import pytest
import tifffile

import napari_contourtrack as ct
from napari_contourtrack.gui import file_watcher
from napari_contourtrack.gui.actions import files, links, objects
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.launch import PLUGIN
from napari_contourtrack.gui.state.snapshot import document_of
from tests.gui.user import wait_until
from tests.linking.scenes import dividing, false_daughter, filmed, lineage, shuffled, walk

FRAMES = 8
STACK, TRUTH = filmed(dividing(FRAMES, 4) | {20: walk((36, 88), range(3, FRAMES), (-3, -1))}, FRAMES)


def labels_of(user):
    return np.asarray(user.layer("labels").data)


@pytest.fixture
def user(open_window):
    user = open_window(lambda viewer: viewer.add_image(STACK, name="cells"))
    user.pick(user.track.kind, "Cells")
    return user


def test_masks_are_linked_corrected_and_never_tracked_again(user, tmp_path):
    given = shuffled(TRUTH)
    layer = user.viewer.add_labels(given.copy(), name="masks")
    user.wait()
    assert "masks in 'masks' fill the frames" in user.message
    before = user.state()
    user.click(user.track.track)
    assert "change from frame to frame" in user.message and user.state() == before

    user.accept("Link them")
    assert "Linked 6 tracks with 1 division." in user.message and not layer.visible
    assert len({*zip(labels_of(user).ravel().tolist(), TRUTH.ravel().tolist(), strict=True)}) == 7

    user.session.attempt(links.pick, 5, 7)
    user.press("c")
    cut = labels_of(user)
    assert set(cut[5:][TRUTH[5:] == 7]) == {max(user.project.objects)}
    user.session.attempt(files.save_project, tmp_path / "a.contourtrack")
    user.wait()
    user.press("u")
    assert user.session.selection.obj == 7
    user.press("u")
    assert user.project is None and np.array_equal(layer.data, given)

    user.reopen(tmp_path / "a.contourtrack")
    user.session.choose_options(seed=1)
    user.click(user.track.track)
    np.testing.assert_array_equal(labels_of(user), cut)


def test_a_linked_result_tells_of_dropped_masks_and_of_another_kind_of_data(user):
    user.viewer.add_labels(shuffled(TRUTH), name="masks")
    user.wait()
    user.accept("Link them")
    linked, (mother, *_) = labels_of(user), user.project.parents.values()
    user.session.edit({(7, mother): ct.Outline.from_mask(np.isin(linked[7], list(user.project.parents)))}, "a test")
    user.press("k")
    assert f"Object {mother} no longer divides" in user.message
    user.accept("Undo")
    user.press("u")
    np.testing.assert_array_equal(labels_of(user), linked)

    user.pick(user.track.kind, "Satellite")
    user.click(user.track.track)
    assert 'linked as "Cells that touch and divide", and stay so' in user.message and user.project.preset == "cells"
    user.pick(user.track.outlines, "masks")
    user.accept("Link them")
    assert user.project.preset == "satellite"


def test_masks_that_come_after_an_outline_are_linked_and_lazy_ones_are_read_once_for_hints(user):
    read = []

    def noted(frame):
        read.append(frame)
        return frame

    user.add_shape(0, ct.Outline.from_mask(TRUTH[0] == 7).rings[0])
    user.viewer.add_labels(da.from_array(shuffled(TRUTH), (1, -1, -1)).map_blocks(noted), name="masks", cache=False)
    user.wait()
    user.accept("Link them")
    assert "Linked 6 tracks" in user.message
    user.pick(user.track.outlines, "masks")
    read.clear()
    assert "Link them" in next_step(user.session).offers and not read


def test_imported_masks_are_linked_and_a_dropped_challenge_folder_brings_its_lineage(user, tmp_path):
    tifffile.imwrite(tmp_path / "masks.tif", shuffled(TRUTH).astype(np.uint8))
    user.session.attempt(files.import_outlines, tmp_path / "masks.tif")
    user.wait()
    user.accept("Link them")
    linked = ct.Result(user.project)
    assert len(linked.lineage) == 6 and user.drawing.nshapes == 3
    linked.export(tmp_path / "01_RES")
    for _ in range(2):
        user.press("u")
    user.viewer.open(str(tmp_path / "01_RES"), plugin=PLUGIN)
    user.wait()
    user.click(user.track.track)
    np.testing.assert_array_equal(labels_of(user), linked.labels)
    assert lineage(ct.Result(user.project)) == lineage(linked)


def test_no_division_keeps_the_masks_of_both_cells(open_window):
    stack, truth = false_daughter()
    user = open_window(lambda viewer: viewer.add_image(stack, name="cells"))
    user.pick(user.track.kind, "Cells")
    user.viewer.add_labels(shuffled(truth))
    user.wait()
    user.accept("Link them")
    assert "1 division" in user.message
    user.click(user.review.lineage.undivide)
    assert not user.project.parents and "Tracked 0" not in user.message and "Nothing has" not in user.message
    np.testing.assert_array_equal(labels_of(user).clip(0, 2), truth)


def test_a_corrected_new_cell_is_whole_after_everything_is_tracked_again(user):
    user.viewer.add_labels(TRUTH * (np.arange(FRAMES) == 0)[:, None, None])
    user.wait()
    user.click(user.track.track)
    entered = int(np.median(labels_of(user)[-1][TRUTH[-1] == 20]))
    user.session.attempt(links.pick, 6, entered)
    user.press("k")
    before = lineage(ct.Result(user.project))
    user.session.choose_options(seed=1)
    user.click(user.track.track)
    after = lineage(ct.Result(user.project))
    assert [entered, 0, 3, 7] in after and len(after) == len(before), user.message
    user.click(user.track.track)
    assert "Nothing has changed" in user.message


def test_a_deleted_cell_does_not_come_back_with_new_frames(open_window, monkeypatch, tmp_path):
    monkeypatch.setattr(file_watcher, "QUIET_MS", 50)
    stack, truth = filmed({1: walk((20, 20), range(8)), 2: walk((50, 60), range(8))}, 8)

    def write(frames):
        for frame in frames:
            tifffile.imwrite(tmp_path / f"t{frame}.tif", stack[frame].astype(np.float32))

    write(range(4))
    user = open_window(lambda viewer: viewer.open(str(tmp_path), plugin=PLUGIN))
    user.pick(user.track.kind, "Cells")
    user.add_shape(0, ct.Outline.from_mask(truth[0] == 1).rings[0])
    user.click(user.track.track)
    assert user.project.objects == [1, 2]
    user.session.attempt(objects.delete, [2])
    write(range(4, 8))
    wait_until(lambda: user.track.extend.text() == "Track 4 new frames", 20)
    user.click(user.track.extend)
    assert user.project.objects == [1] and np.unique(labels_of(user)[7]).tolist() == [0, 1]


def test_cells_that_enter_are_found_unless_deleted_or_not_wanted(user):
    user.viewer.add_labels(TRUTH * (np.arange(FRAMES) == 0)[:, None, None])
    user.wait()
    assert not user.session.note.offers
    user.click(user.track.track)
    entered = int(np.median(labels_of(user)[-1][TRUTH[-1] == 20]))
    assert entered > 9
    user.session.attempt(objects.delete, [entered])
    user.session.attempt(links.pick, 2, 7)
    user.press("k")
    assert (labels_of(user)[-1][TRUTH[-1] == 20] == 0).all() and len(user.project.objects) == 5
    saved = user.session.current.rendering.snapshot().to_save()
    assert document_of(saved).deleted_places == user.session.document.deleted_places
    for _ in range(2):
        user.press("u")
    user.click(user.track.new_cells)
    assert "without new cells" in user.message
    user.click(user.track.track)
    assert not labels_of(user)[-1][TRUTH[-1] == 20].any()
