"""Objects begin and end in the middle of a pass. The method here halves its object every third frame."""

import json
from dataclasses import dataclass

import dask
import numpy as np
import pytest
import tifffile

import napari_contourtrack as ct
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import Estimate, Method, Settings, SpanInputs
from tests.discs import assert_same, drifting

GRID = Grid(0, 0, 1, (20, 72))
STACK = np.random.default_rng(0).random((8, *GRID.shape))
FIRST = np.pad(np.ones((12, 64), int), 4)


@dataclass
class Halving:
    settings: Settings
    inputs: SpanInputs

    def start(self):
        return self.inputs.start.mask_on(GRID)

    def step(self, mask, frame, rng):
        left = np.arange(72) < np.argwhere(mask)[:, 1].mean()
        halves = [mask & left, mask & ~left] if frame.index % 3 == 0 else []
        whole, *daughters = (Field(GRID, signed_distance(each)) for each in (mask, *halves))
        return mask, Estimate(whole, daughters=tuple(daughters), division_confidence=0.6 if mask[6, 4] else 1)

    def concede(self, mask, kept):
        return mask


METHOD = Method("Halves.", Settings, {}, Halving)


@pytest.fixture(autouse=True)
def registered(register_method):
    register_method("halving", METHOD)


def objects(result):
    return [np.unique(frame)[1:].tolist() for frame in np.asarray(result.labels)]


def test_a_mother_ends_where_her_daughters_begin(tmp_path):
    result = ct.track(STACK, {0: FIRST}, method="halving")
    assert objects(result) == [[1]] * 3 + [[2, 3]] * 3 + [[4, 5, 6, 7]] * 2
    assert (np.asarray(result.labels) > 0).sum(axis=(1, 2)) == pytest.approx([12 * 64] * 8, rel=0.02)
    result.save(tmp_path / "a.contourtrack")
    assert_same(ct.load(tmp_path / "a.contourtrack"), result)


def test_threads_change_no_id():
    with dask.config.set(num_workers=1):
        alone = ct.track(STACK, {0: FIRST}, method="halving")
    with dask.config.set(num_workers=4):
        assert_same(ct.track(STACK, {0: FIRST}, method="halving"), alone)


def test_a_later_keyframe_undoes_the_divisions_before_it():
    result = ct.track(STACK, {0: FIRST}, method="halving").retrack({4: FIRST})
    assert [len(each) for each in objects(result)] == [1] * 6 + [2] * 2


TWO = FIRST * np.where(np.arange(20) < 10, 1, 2)[:, None]  # 1 above 2


@pytest.fixture
def families():
    return ct.track(STACK, {0: TWO}, method="halving")


def rows(result):
    return result.lineage.to_numpy().tolist()


def mask_of(result, frame, obj):
    return np.asarray(result.labels[frame]) == obj


def test_the_lineage_and_the_table_say_who_lives_when():
    result = ct.track(STACK, {0: FIRST}, method="halving")
    assert list(result.lineage) == ["object", "parent", "first_frame", "last_frame"]
    assert rows(result)[:4] == [[1, 0, 0, 2], [2, 1, 3, 5], [3, 1, 3, 5], [4, 3, 6, 7]]
    table = result.table.set_index(["object", "frame"])
    assert table.loc[2, "status"].tolist() == ["absent"] * 3 + ["tracked"] * 3 + ["absent"] * 2
    assert (table.loc[2, "parent"] == 1).all() and (table.loc[1, "confidence"][3:] == 1).all()
    assert not result.lost


def test_a_doubtful_division_has_low_confidence_and_is_suggested(families):
    born = families.table.dropna(subset="division_confidence").query("frame == 3").set_index("parent")
    assert born["division_confidence"].to_dict() == {1: 0.6, 2: 1}
    assert born.loc[1, "confidence"].max() < 0.7 * born.loc[2, "confidence"].min()
    assert families.suggest(1) == [(3, born.loc[1, "object"].max())]
    lives = families.lineage.set_index("object")
    assert all(lives.first_frame[obj] <= frame <= lives.last_frame[obj] for frame, obj in families.suggest(99))


def test_mending_a_daughter_keeps_her_birth_her_sister_and_the_other_family(families, tmp_path):
    daughter, sister = families.lineage.query("parent == 1")["object"]
    mended = families.retrack({5: {daughter: mask_of(families, 5, daughter)}})
    others = [row for row in rows(families) if row[1] != daughter]
    assert [row for row in rows(mended) if row[1] != daughter] == others and len(rows(mended)) == len(rows(families))
    assert all(mended.contours[t][sister] is families.contours[t][sister] for t in (3, 4, 5))
    assert list(mended.keyframes) == [0, 5]
    mended.save(tmp_path / "a.contourtrack")
    for again in (
        ct.load(tmp_path / "a.contourtrack").retrack({1: {1: TWO == 1}}),
        ct.track(STACK, mended.keyframes, method="halving"),
    ):
        assert [daughter, 1, 3, 5] in rows(again) and [sister, 1, 3, 5] in rows(again) and len(rows(again)) == 14


@pytest.mark.parametrize("frame", [1, 4])
def test_these_two_are_its_daughters(families, frame):
    halves = {20: (TWO == 1) & (np.arange(72) < 30), 21: (TWO == 1) & (np.arange(72) >= 30)}
    stated = families.retrack({frame: halves}, divisions={1: (20, 21)})
    assert [row[:3] for row in rows(stated) if row[1] == 1] == [[20, 1, frame], [21, 1, frame]]
    assert rows(stated)[0] == [1, 0, 0, frame - 1] and "untracked" not in set(stated.table["status"])
    np.testing.assert_array_equal(stated.labels[:, 10:], families.labels[:, 10:])
    np.testing.assert_array_equal(mask_of(stated, frame, 20), halves[20])
    direct = ct.track(STACK, {0: TWO, frame: halves}, method="halving", divisions={1: (20, 21)})
    assert list(map(len, objects(direct))) == list(map(len, objects(stated)))
    assert list(map(len, objects(stated.retrack({}, remove=[frame])))) == list(map(len, objects(families)))


def test_this_was_no_division(families):
    daughter = families.lineage.query("parent == 1")["object"].min()
    mended = families.retrack({4: {daughter: mask_of(families, 4, daughter)}})
    with pytest.raises(ct.ContourTrackError, match=f"descendant {daughter} is drawn on frame 4"):
        mended.retrack({5: {1: TWO == 1}})
    denied = mended.retrack({}, divisions={1: None})
    assert rows(denied)[0] == [1, 0, 0, 5] and list(denied.keyframes) == [0, 3]
    assert (mask_of(denied, 3, 1) != (TWO == 1)).sum() < 8
    np.testing.assert_array_equal(denied.labels[:, 10:], families.labels[:, 10:])


def test_a_keyframe_on_the_last_frame_undoes_all_divisions_but_an_absence_none(families):
    assert [row for row in rows(families.retrack({7: {1: TWO == 1}})) if 1 in row[:2]] == [[1, 0, 0, 7]]
    assert rows(families.retrack({3: {1: None}, 5: {1: None}})) == rows(families)


@pytest.mark.parametrize(
    ("outlines", "divisions", "message"),
    [
        ({}, [1], "by mother"),
        ({}, {1: 20}, "two or more"),
        ({}, {1: (1, 20)}, "id of its own"),
        ({}, {1: (20, 21)}, "20 has no keyframe"),
        ({}, {14: None}, "does not divide"),
        ({0: {20: TWO == 1, 21: TWO == 2}}, {1: (20, 21)}, "draw it before"),
        ({2: {20: TWO == 1, 21: TWO == 2}, 4: {1: TWO == 1}}, {1: (20, 21)}, "it is drawn on frame 4"),
        ({1: {3: TWO == 1}}, None, "is born of object"),
    ],
)
def test_a_statement_that_cannot_hold_is_refused(families, outlines, divisions, message):
    with pytest.raises(ct.ContourTrackError, match=message):
        families.retrack(outlines, divisions=divisions)


def test_other_tools_read_the_lineage(families, tmp_path):
    geff = pytest.importorskip("geff", reason="geff needs a compiler on Python 3.14")
    import networkx as nx
    from geff.validate.data import ValidationConfig
    from traccuracy.loaders import load_ctc_data

    result = families.retrack({1: {2: None}, 2: {2: TWO == 2}})  # a gap
    for name in "01_RES", "01_RES", "a.geff", "a.geff":
        result.export(tmp_path / name, overwrite=True)
    ctc = load_ctc_data(str(tmp_path / "01_RES"), run_checks=True)
    checks = ValidationConfig(graph=True, sphere=True, lineage=True, tracklet=True)
    graph, _ = geff.read(tmp_path / "a.geff", data_validation=checks)
    assert nx.is_isomorphic(graph, ctc.graph, lambda a, b: all(abs(a[k] - b[k]) < 1e-6 for k in "tyx"))
    assert sum(degree == 2 for _, degree in graph.out_degree) == 6 and len(graph) == sum(map(len, objects(result)))
    assert {graph.nodes[node]["lineage"] for node in graph} == {1, 2}
    listed = json.loads((tmp_path / "01_RES/contourtrack.json").read_text())["objects"]
    assert sum(each["id"] == 2 for each in listed) == 2
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "01_RES/mask007.tif"), result.labels[7])


@pytest.mark.parametrize("stored", [False, True])
def test_a_mother_keeps_no_record_between_her_division_and_the_last_frame(tmp_path, stored):
    found = ct.track(STACK, {0: FIRST}, method="halving", store=tmp_path if stored else None)
    halves = {20: FIRST * (np.arange(72) < 30), 21: FIRST * (np.arange(72) >= 30)}
    stated = ct.track(STACK, {0: FIRST, 3: halves}, method="halving", divisions={1: (20, 21)})
    for result in found, stated, ct.load(tmp_path) if stored else found:
        assert [frame for frame in range(8) if 1 in result._project.records[frame]] == [0, 1, 2, 3, 7]
        assert result.table.query("object == 1")["status"].tolist()[3:] == ["absent"] * 5
        result.retrack({}, progress=lambda *_: pytest.fail("Nothing was left to track"))


def test_a_dead_cell_soon_costs_no_record_and_can_be_drawn_again():
    stack, truth = drifting(50)
    stack[3:] = np.random.default_rng(1).integers(20, 60, stack[3:].shape)
    result = ct.track(stack, {0: truth[0]}, preset="cells")
    assert not any(result._project.records[frame] for frame in range(40, 49))
    assert set(result.table["status"][10:]) == {"absent"} and result.table["confidence"][40:].min() >= 0.99
    assert result.suggest(1)[0][0] < 30
    result.retrack({}, progress=lambda *_: pytest.fail("Nothing was left to track"))
    assert result.retrack({44: truth[44]}).table["status"][44] == "drawn"
