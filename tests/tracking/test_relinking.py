"""Edits of the links between outlines. The cells here stand still, so a tracker alone would never swap or end one."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import Estimate, Method, Settings, SpanInputs
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import RecordsInMemory
from napari_contourtrack.tracking import relinking
from napari_contourtrack.tracking.planning.revision import revise
from napari_contourtrack.tracking.progress import complete
from tests.linking.scenes import dividing, filmed, shuffled, walk

GRID, FRAMES = Grid(0, 0, 1, (36, 24)), 9
STACK = np.random.default_rng(0).random((FRAMES, *GRID.shape))
FIRST = np.zeros(GRID.shape, int)
FIRST[2:10, 2:22], FIRST[14:22, 2:10], FIRST[26:34, 2:10] = 1, 2, 3
PLACES = [(6, 5), (6, 18), (18, 5), (30, 5)]


@dataclass
class Standing:
    """The wide cell divides on frame 6."""

    settings: Settings
    inputs: SpanInputs

    def start(self):
        return self.inputs.start.mask_on(GRID)

    def step(self, mask, frame, rng):
        left = np.arange(24) < 12
        halves = [mask & left, mask & ~left] if frame.index == 6 and mask[6, 5] and mask[6, 18] else []
        whole, *daughters = (Field(GRID, signed_distance(each)) for each in (mask, *halves))
        return mask, Estimate(whole, daughters=tuple(daughters), division_confidence=0.6)

    def concede(self, mask, kept):
        return mask


@pytest.fixture(autouse=True)
def registered(register_method):
    register_method("standing", Method("", Settings, {}, Standing))


@pytest.fixture
def project():
    return ct.track(STACK, {0: FIRST}, method="standing")._project


def picture(result):
    """A row of ids through time for each place, with a dot for none."""
    labels = np.asarray(result.labels)
    return ["".join(str(obj or ".") for obj in labels[:, row, column]) for row, column in PLACES]


def parents(result):
    return dict(result.lineage.query("parent > 0")[["object", "parent"]].to_numpy().tolist())


def ended(project, obj, frame):
    """Absent from that frame on."""
    outline = project.records[frame - 1][obj].outline
    return ct.Result(project).retrack({frame - 1: {obj: outline}, frame: {obj: None}})._project


def entered(project, obj, frame):
    outline = project.records[frame][obj].outline
    return ct.Result(project).retrack({frame - 1: {obj: None}, frame: {obj: outline}}, remove=[(0, obj)])._project


def with_gap(project):
    return entered(ended(project, 2, 2), 3, 4)


WIDE = ["111111444", "111111555"]
EDITS = {
    "cut": (lambda p: relinking.cut(p, 2, 3, 7), [*WIDE, "222777777", "333333333"], {4: 1, 5: 1}),
    "cut on the last frame": (lambda p: relinking.cut(p, 2, 8, 7), [*WIDE, "222222227", "333333333"], {4: 1, 5: 1}),
    "cut a mother": (lambda p: relinking.cut(p, 1, 3, 7), ["111777444", "111777555"], {4: 7, 5: 7}),
    "cut a daughter": (lambda p: relinking.cut(p, 4, 7, 7), ["111111477", "111111555"], {4: 1, 5: 1}),
    "cut off a daughter": (lambda p: relinking.cut(p, 4, 6, 7), WIDE, {5: 1}),
    "swap": (lambda p: relinking.swapped(p, 2, 3, 4), [*WIDE, "222233333", "333322222"], {4: 1, 5: 1}),
    "swap a mother": (lambda p: relinking.swapped(p, 1, 2, 5), ["111112444", "111112555", "222221111"], {4: 2, 5: 2}),
    "swap a newborn": (lambda p: relinking.swapped(p, 4, 2, 6), ["111111222", "111111555", "222222444"], {4: 1, 5: 1}),
    "join what was cut": (
        lambda p: relinking.joined(relinking.cut(p, 1, 3, 7), 1, 7, 3, 8),
        [*WIDE, "222222222"],
        {4: 1, 5: 1},
    ),
    "join two that overlap": (
        lambda p: relinking.joined(p, 2, 3, 4, 7),
        [*WIDE, "222277777", "333322222"],
        {4: 1, 5: 1},
    ),
    "join a daughter": (lambda p: relinking.joined(p, 1, 4, 6, 7), ["111111111", "111111555"], {}),
    "a mother that goes on": (
        lambda p: relinking.with_mother(entered(p, 3, 4), 3, 2, 7),
        [*WIDE, "222277777", "....33333"],
        {4: 1, 5: 1, 3: 2, 7: 2},
    ),
    "a mother before a gap": (
        lambda p: relinking.with_mother(with_gap(p), 3, 2, 7),
        [*WIDE, "22.......", "....33333"],
        {4: 1, 5: 1, 3: 2},
    ),
    "daughters that show on different frames": (
        lambda p: relinking.with_mother(relinking.with_mother(with_gap(p), 5, 2, 7), 3, 2, 7),
        [*WIDE, "22.......", "....33333"],
        {4: 1, 5: 2, 3: 2},
    ),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_holds_through_saving_and_every_kind_of_run(project, name, tmp_path):
    edit, rows, mothers = EDITS[name]
    before = picture(ct.Result(project))
    edited = ct.Result(edit(project))
    assert picture(ct.Result(project)) == before and not relinking.is_unfinished(edited._project)
    edited.save(tmp_path / "a.contourtrack")
    loaded = ct.load(tmp_path / "a.contourtrack")
    confirmed = loaded.retrack({frame: dict(loaded.contours[frame]) for frame in (1, 7)})
    for result in edited, loaded, loaded.retrack({}), confirmed:
        assert (picture(result)[: len(rows)], parents(result)) == (rows, mothers)
        assert "untracked" not in set(result.table["status"])
    anew = ct.track(STACK, loaded.keyframes, method="standing")
    stated = set(edited._project.drawn_objects)  # the others are found again, and may get other ids
    for old, new in zip(rows, picture(anew), strict=False):
        assert all(a == b for a, b in zip(old, new, strict=True) if a == "." or int(a) in stated)
    assert {obj: m for obj, m in parents(anew).items() if obj in stated} == {
        obj: m for obj, m in mothers.items() if obj in stated
    }


def test_the_gap_of_a_join_is_tracked(project):
    cut = relinking.cut(project, 2, 3, 7)
    cut = replace(cut, keyframes={t: drawn for t, drawn in cut.keyframes.items() if t != 3})
    apart = ct.Result(cut).retrack({5: {7: None}, 6: {7: project.records[6][2].outline}})._project
    assert picture(ct.Result(apart))[2].endswith(".777")
    joined = relinking.joined(apart, 2, 7, 6, 8)
    assert relinking.is_unfinished(joined) and 7 not in joined.objects
    assert picture(ct.Result(joined).retrack({}))[2] == "2" * 9


@pytest.fixture(scope="module")
def film():
    """One cell divides, and another enters on frame 3."""
    return filmed(dividing(FRAMES, 5) | {20: walk((36, 88), range(3, FRAMES), (-3, -1))}, FRAMES)


def after_random_edits(project, seed):
    random, covered = np.random.default_rng(seed), np.asarray(ct.Result(project).labels) > 0
    done = 0
    while done < 12:
        a, b = random.choice(project.objects, 2).tolist()
        frame, new = int(random.integers(FRAMES)), project.objects[-1] + 1
        edits = [
            (relinking.cut, a, frame, new),
            (relinking.swapped, a, b, frame),
            (relinking.joined, a, b, frame, new),
            (relinking.with_mother, a, b, new),
        ]
        edit, *arguments = edits[random.integers(4)]
        try:
            edited = ct.Result(edit(project, *arguments))
        except ContourTrackError:
            continue
        labels, tracks = np.asarray(edited.labels), edited.lineage.set_index("object")
        assert ((labels > 0) == covered).all() and list(tracks.index) == edited._project.objects
        daughters = tracks.query("parent > 0")
        assert (tracks.loc[daughters["parent"], "last_frame"].to_numpy() < daughters["first_frame"]).all()
        project, done = edited.retrack({})._project, done + 1
        np.testing.assert_array_equal(np.asarray(ct.Result(project).labels)[labels > 0], labels[labels > 0])
        covered = np.asarray(ct.Result(project).labels) > 0
    return project


def test_edits_of_linked_masks_take_their_repairs_along(film):
    stack, truth = film
    masks = np.where((truth == 7) & (np.arange(FRAMES) == 6)[:, None, None], 0, truth)
    with pytest.warns(UserWarning, match="1 missing"):
        project = ct.link(stack, shuffled(masks), preset="cells")._project
    assert ct.Result(relinking.swapped(project, 7, 9, 4)).repairs.to_numpy().tolist() == [[6, 9, "filled"]]
    after_random_edits(project, 0)


@pytest.mark.parametrize("confirmed", [False, True])
def test_edits_of_a_cell_that_has_entered_hold_when_all_is_tracked_anew(film, confirmed):
    stack, truth = film
    result = ct.track(stack, {0: truth[0]}, preset="cells", new_objects=True)
    entered = int(result.labels[4][33, 87])
    if confirmed:
        result = result.retrack({7: {entered: truth[7] == 20}})
    project = relinking.cut(relinking.swapped(result._project, entered, 7, 3), 9, 4, 30)
    anew, work = revise(replace(project, keyframes={}, records=RecordsInMemory()), project.keyframes)
    complete(anew, work, None)
    for each in project, anew:
        labels = np.asarray(ct.Result(each).labels)
        ids = {obj: [int(np.median(labels[t][truth[t] == obj])) for t in (3, 8)] for obj in (7, 9, 20)}
        assert ids == {7: [entered] * 2, 9: [9, 30], 20: [7, 7]}


@pytest.mark.parametrize("seed", range(3))
def test_any_edits_keep_every_pixel_and_a_sound_lineage(project, seed, tmp_path):
    project = after_random_edits(project, seed)
    ct.Result(project).save(tmp_path / "a.contourtrack")
    assert parents(ct.load(tmp_path / "a.contourtrack")) == project.parents
    anew = ct.track(STACK, ct.Result(project).keyframes, method="standing")
    assert anew._project.divisions == project.divisions


@pytest.mark.parametrize(
    ("edit", "arguments", "words"),
    [
        (relinking.cut, (2, 0, 7), "begins on frame 0"),
        (relinking.cut, (1, 7, 7), "ends on frame 5"),
        (relinking.cut, (9, 3, 10), "no outline on any frame"),
        (relinking.swapped, (2, 2, 3), "itself"),
        (relinking.swapped, (2, 4, 3), "Object 4 is not on frame 3"),
        (relinking.joined, (4, 1, 3, 7), "cannot carry"),
        (relinking.with_mother, (2, 3, 7), "First cut its track"),
        (relinking.with_mother, (1, 4, 7), "cannot be its mother"),
    ],
)
def test_what_makes_no_lineage_is_refused(project, edit, arguments, words):
    with pytest.raises(ContourTrackError, match=words):
        edit(project, *arguments)
