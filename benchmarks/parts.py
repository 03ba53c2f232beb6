"""Every benchmark, in the order in which they run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Part:
    """
    Attributes:
        call: `module.function(arguments)`, which prints the figures.
        figures: What they are, and where in docs/ they stand if not in benchmarks.md.
        timed: Whether it needs the machine to itself.
    """

    name: str
    call: str
    figures: str
    timed: bool = False


def _method(name: str) -> Part:
    return Part(name, f"benchmarks.papers.method({name!r})", f"The papers' methods; additions in methods/{name}.md")


def _peer(name: str) -> Part:
    return Part(name, f"benchmarks.accuracy.peer({name!r})", "Accuracy: a slow peer from one outline")


# Of neighbours that share the machine, the longer come first.
PARTS = (
    Part("default", "benchmarks.accuracy.default()", "Accuracy from one outline, and Uncertainty"),
    Part("effort", "benchmarks.effort.main()", "The whole job"),
    Part("slices", "benchmarks.effort.volumes()", "Volumes, and their Uncertainty"),
    Part("slices-left-out", "benchmarks.calibrate_volumes.main()", "Uncertainty: volumes left out of the fit"),
    Part("left-out", "benchmarks.calibrate.left_out()", "Uncertainty: each kind left out of the fit"),
    *map(_method, ("level-set-prior", "level-set-flow", "spline-cues")),
    Part("corrections", "benchmarks.accuracy.corrections()", "Accuracy: three more outlines"),
    Part("protocols", "benchmarks.accuracy.protocols()", "Accuracy: keys, and no preset"),
    *map(_method, ("spline-metropolis", "spline-condensation")),
    *(Part(f"sam2-{x}", f"benchmarks.sam2.{x}()", "SAM 2") for x in ("accuracy", "calibration", "cue", "clicks")),
    Part("rules", "benchmarks.rules.main()", "methods/adaptive.md"),
    Part("storms", "benchmarks.storms.main()", "Storms"),
    Part("cloud-systems", "benchmarks.cloud_systems.main()", "Cloud systems"),
    Part("extending", "benchmarks.extending.main()", "New frames"),
    Part("volumes", "benchmarks.volumes.accuracy()", "Hearts: volumes through time"),
    Part("hearts", "benchmarks.hearts.main()", "Hearts: the report"),
    Part("clicks", "benchmarks.clicks.default()", "First outlines, and Accuracy from them"),
    Part("flow", "benchmarks.accuracy.quick_peers()", "Accuracy: optical flow, and the copied outline"),
    Part("level-set-claims", "benchmarks.level_set_claims.main()", "The papers' claims"),
    Part("spline-claims", "benchmarks.spline_claims.main()", "The papers' claims"),
    Part("jobs", "benchmarks.jobs.main()", "Special jobs"),
    Part("cells", "benchmarks.lineage.main()", "Cells: from outlines"),
    Part("linking", "benchmarks.lineage.linking()", "Cells: from masks"),
    Part("cell-films", "benchmarks.cell_films.main()", "Cells: generated films"),
    Part("review", "benchmarks.effort.review()", "Proofreading a draft"),
    Part("snap", "benchmarks.snap.main()", "methods/spline-metropolis.md"),
    Part("speed", "benchmarks.speed.main()", "Speed", timed=True),
    Part("sam2-stock", "benchmarks.sam2.stock()", "SAM 2: as its makers run it", timed=True),
    Part("crowd", "benchmarks.crowd.main()", "Speed with many objects", timed=True),
    Part("linking-growth", "benchmarks.cell_films.growth()", "Cells: linking many", timed=True),
    Part("volumes-cost", "benchmarks.volumes.cost()", "Hearts: the cost", timed=True),
    Part("actions", "benchmarks.volume_actions.main()", "The whole job: actions in the window"),
    Part("window", "benchmarks.gui.main()", "The window", timed=True),
    Part("proofreading", "benchmarks.proofreading.main()", "The window: 500 cells", timed=True),
    Part("long", "benchmarks.scale.long()", "Scale: many frames", timed=True),
    Part("tiled", "benchmarks.scale.tiled()", "Scale: large frames", timed=True),
    Part("batch", "benchmarks.batch.main()", "Scale: two workers", timed=True),
    _peer("flow-grabcut"),
    Part("clicks-grabcut", "benchmarks.clicks.grabcut()", "First outlines: a slow peer"),
    *map(_peer, ("snake", "chan-vese")),
    Part("study", "benchmarks.study.main()", "Learning: a whole study"),
    Part("finding", "benchmarks.finding.main()", "Learning: with no outline"),
    Part("learning-kinds", "benchmarks.learning.other_kinds()", "Learning: CT, video and cells"),
    Part("learning", "benchmarks.learning.main()", "Learning: from one outline", timed=True),
)
