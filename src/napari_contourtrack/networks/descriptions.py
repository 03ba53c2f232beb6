"""What each shipped network is. A network whose graph or inputs change gets a new id, and the old one stays."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Graph:
    """
    Attributes:
        id: Saved models name their network by it. `weights/` holds its graph as ID.onnx.
        inputs: What each channel holds.
    """

    id: str
    inputs: tuple[str, ...]

    @property
    def graph(self) -> str:
        return f"{self.id}.onnx"


@dataclass(frozen=True, eq=False)
class Description(Graph):
    """A graph that is shipped with weights, as ID.npz.

    Attributes:
        trainer: The module that `make weights` runs for it, within this package.
        steps, seed: Those of its training.
        commit: The one whose scenes and training made it.
        sha256: Of the file of its weights.
        thresholds: Limits on its answers that were chosen for these weights, by name.
    """

    trainer: str
    steps: int
    seed: int
    commit: str
    sha256: str
    thresholds: Mapping[str, float] = field(default_factory=dict)

    @property
    def weights(self) -> str:
        return f"{self.id}.npz"


_PICTURE = "brightness", "first hue", "second hue", "log-odds of the colour"

STEP = Description(
    id="step",
    inputs=(
        *_PICTURE,
        *(f"the last frame's {name}, carried by optical flow" for name in ("brightness", "log-odds", "outline")),
        "the last frame's brightness",
        "the last frame's outline",
        "the keyframe's brightness",
        "the keyframe's outline",
        "the next keyframe's brightness",
        "the next keyframe's outline",
        "nearness to the next keyframe, negative if the object is absent there",
        "the size, against that on the keyframe",
        "1 for slices, and -1 for times",
    ),
    trainer="networks.training",
    steps=23_000,
    seed=0,
    commit="27d9762",
    sha256="79a929a290c466d6cda7708a9ed3accb0be5d8d31c3c1c6a86f67dbb145c119c",
    # Above an `easy` expected IoU, mirror images would change next to nothing. A solid has ended where its presence
    # has less chance than `present`, or the expected IoU is below `followed`.
    thresholds={"easy": 0.94, "present": 0.6, "followed": 0.5},
)

CLICK = Description(
    id="click",
    inputs=(
        *_PICTURE,
        "clicks inside",
        "nearness to those",
        "clicks outside",
        "nearness to those",
        "the box",
        "the last answer",
        "not seen",
    ),
    trainer="networks.training",
    steps=3_500,
    seed=0,
    commit="27d9762",
    sha256="e082146052e048b4a6cb2d194695d206de8abba4d6510113faccf525bbdcc73d",
    thresholds={"easy": 0.94},
)

BLOCK = Description(
    id="block",
    inputs=(
        "brightness, against the whole block's spread",
        "brightness, against the object's own spread",
        "estimate",
        "log-odds of the brightness, from the outlines",
        "log-odds of the brightness, from the estimate",
        "outlines",
        "outlines, carried to the planes nearby",
        "clicks",
        "the error that the newest clicks point to",
        "within the volume",
        "how much further apart the samples are across the frames",
        "joined to what is known to be inside",
        "joined to that, rather than to what is known to be outside",
        "joined to the newest clicks, within their error",
    ),
    trainer="learning.train_block",
    steps=8_500,  # part of the first 3,500 lacked some of the inputs and scenes
    seed=0,
    commit="2e04841",
    sha256="8bb979ef5ca75eb2d7fa59b515649d45e9559341dbc529c781dc2b3cb1acfcc1",
    # All are log-odds. The passes' result adds `passes` on its own side, and `bias` makes up for ends that the network
    # draws too short. The rest are what an answer to a click has to pass, by the click's side and depth.
    thresholds={
        "passes": 2.0,
        "bias": 0.4,
        "add, shallow": 0.9,
        "add, deep": -1.3,
        "remove, shallow": 0.0,
        "remove, deep": -1.2,
        "further away": 1.2,
    },
)

# All its weights are learnt from the user's stacks.
FINDER = Graph(
    id="finder",
    inputs=(
        "brightness, against its surroundings",
        *(f"the same, {where}" for where in ("a plane before", "a plane after", "three before", "three after")),
        "its rank among samples nearby",
        "first hue",
        "second hue",
    ),
)

CELLS = Description(
    id="cells",
    inputs=("brightness, against the outlined cells' contrast", "the same, for faint cells", "local contrast"),
    trainer="networks.training.cells",
    steps=15_000,
    seed=0,
    commit="9568492",
    sha256="0e280819e1773a40ffe224f61971bf165386dd914e01fdeed2af0d2d0fe219d7",
)


_USUAL = "the usual step", "the usual misfit to an ellipse"


def _alone(whose: str) -> tuple[str, ...]:
    return tuple(f"{whose} {name}" for name in ("area", "elongation", "misfit to an ellipse", "touching the edge"))


def _changes(between: str) -> tuple[str, ...]:
    return f"area, {between}", f"brightness, {between}"


def _daughter(which: str) -> tuple[str, ...]:
    return (
        *(f"the {which} daughter's {name}" for name in ("step", "overlap", "angle to the line between the two")),
        *_changes(f"of the {which} daughter against her mother's"),
        *_changes(f"of the {which} daughter against her own two frames later"),
        *_alone(f"the {which} daughter's"),
    )


MOVES = Description(
    id="moves",
    inputs=(
        "frames skipped",
        "step",
        "step, against the usual one",
        "step, along the region",
        "overlap, of the source",
        "overlap, of the target",
        *_changes("against the source's"),
        *_changes("against its usual change"),
        "turn",
        *_alone("the source's"),
        *_alone("the target's"),
        *_USUAL,
    ),
    trainer="learning.train_links",
    steps=8_000,
    seed=0,
    commit="cc11fd7",
    sha256="1ff8d00207b0b3833e8a1aa1e0341c0b4f08091a1c30423303081faa538ae8db",
)

DIVISIONS = Description(
    id="divisions",
    inputs=(
        "frames skipped",
        "the distance between the daughters",
        "the same, two frames later",
        "the same, six frames later",
        "the frames of those six on which one of them is gone",
        "the distance from the mother to their midpoint",
        "their common border",
        "the mother's angle to the line between them",
        "their area together",
        *_changes("of the mother against the frame before"),
        *_changes("of the mother against four frames before"),
        *_changes("of one daughter against the other's"),
        *_alone("the mother's"),
        *_daughter("larger"),
        *_daughter("smaller"),
        *_USUAL,
    ),
    trainer="learning.train_links",
    steps=8_000,
    seed=0,
    commit="cc11fd7",
    sha256="d6b60754aa95314d82a48eab1403411470f591e97c6d4dbcc7424dd0c8ec9c41",
)

NETWORKS = {each.id: each for each in (STEP, CLICK, BLOCK, CELLS, MOVES, DIVISIONS)}
