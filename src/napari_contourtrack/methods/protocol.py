"""What a tracking method is: start from an outline, step to the next frame.

A tracker follows one object in one direction. Spans, fusion, rival objects, calibration,
cancelling and storage are the engine's, in `tracking`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Protocol, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict
from pydantic import Field as Setting

from napari_contourtrack.imaging.batches import Staged, alone
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.learnt import LearntNetwork
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.presets import Traits, traits_of
from napari_contourtrack.model.record import Extras

if TYPE_CHECKING:
    from napari_contourtrack.networks.click import Prompts
    from napari_contourtrack.priors.examples import ExampleShapes

State = TypeVar("State")

CERTAIN = 12.0  # log-odds beyond which nothing is told apart


class Settings(BaseModel):
    """Declare each setting once, with its default, range and description: widget, command line and docs read that."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    whole_volume: bool = Setting(
        True, description="In slices, revise the tracked outlines in three dimensions. Off, they stay as tracked."
    )

    @property
    def chosen(self) -> dict[str, Any]:
        """Those that the user has set, as JSON values. They hold under any preset."""
        return self.model_dump(mode="json", exclude_unset=True)

    @property
    def uses_sam2(self) -> bool:
        """Whether tracking with these needs the extra `sam`, and its download."""
        return False

    def with_chosen(self, names: Iterable[str]) -> Self:
        return self.model_construct(set(names), **dict(self))


@dataclass(frozen=True, eq=False)
class SpanInputs:
    """All that a tracker may know beforehand. The frames can be read only while it is being made.

    Attributes:
        start: The keyframe to leave from. Its outline holds at least one pixel of the frame.
        goal: The keyframe at the span's far end, if the object is drawn there.
        gone_at: The frame at the span's far end, if the object is marked absent there.
        training: Example shapes, at any size and place.
        preset: The kind of data, if the user has said.
        network: What a model has made of the step network, for this object and direction.
    """

    start: Keyframe
    goal: Keyframe | None = None
    gone_at: int | None = None
    training: tuple[Outline, ...] = ()
    preset: str | None = None
    network: LearntNetwork | None = None

    @property
    def traits(self) -> Traits:
        return traits_of(self.preset)

    @property
    def keyframes(self) -> tuple[Keyframe, ...]:
        return (self.start, self.goal) if self.goal else (self.start,)

    @property
    def ends(self) -> tuple[int, int | None]:
        """The frames of the start, and of the goal or the absence at the far end if there is one."""
        return self.start.frame.index, self.goal.frame.index if self.goal else self.gone_at

    @property
    def shapes(self) -> ExampleShapes:
        from napari_contourtrack.priors.examples import ExampleShapes  # slow to import, and settings do not need it

        return ExampleShapes(tuple(key.outline for key in self.keyframes), self.training)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Where a tracker finds its object on one frame.

    Attributes:
        log_odds: float32 log-odds that a point is inside, on a grid that holds the object with a margin.
            Its zero level is the outline, and its slope there says how sure the tracker is. With no
            positive value the object was not found; the tracker is still shown the next frame.
        outline: The tracker's own curve, where that is more than the zero level: a spline with its control
            points, or an open curve. For an open curve `log_odds` is positive in a thin band along it.
        ended: The object has come to its natural end, as a tumour does. No more frames are read.
        daughters: If the object has just divided, each daughter's log-odds. The engine then ends the object, and
            starts a new tracker for each, unless a later keyframe says that it is still one.
        division_confidence: The chance that those daughters are real.
        signs: Signs of trouble that only this method can tell, by name, for the confidence. Each is from 0 to 1.
    """

    log_odds: Field
    outline: Outline | None = None
    ended: bool = False
    extras: Extras = field(default_factory=Extras)
    daughters: tuple[Field, ...] = ()
    signs: Mapping[str, float] = field(default_factory=dict)
    division_confidence: float = 1.0

    @classmethod
    def nothing(cls, grid: Grid, *, ended: bool = False) -> Estimate:
        return cls(Field(grid, np.full(grid.shape, -CERTAIN, np.float32)), ended=ended)


class Tracker(Protocol[State]):
    """Holds what follows from the settings and the inputs, and never changes.

    All that changes is in the state: frozen dataclasses, tuples, arrays and numbers, which a step
    returns anew and never writes into. So a run can stop, move to another process, and resume.
    """

    def start(self) -> State:
        """The state on the keyframe."""

    def step(self, state: State, frame: Frame, rng: np.random.Generator) -> tuple[State, Estimate]:
        """Follow the object to the next frame, with `rng` as the only source of chance."""

    def concede(self, state: State, kept: Field) -> State:
        """Rival objects took pixels: `kept` is what remains of the last log-odds, on the same grid."""


class StagedTracker(ABC, Generic[State]):
    """The base of a tracker that can be stepped in a batch with others."""

    @abstractmethod
    def staged(self, state: State, frame: Frame, rng: np.random.Generator) -> Staged[tuple[State, Estimate]]:
        """As `Tracker.step`, yielding its long calls."""

    def step(self, state: State, frame: Frame, rng: np.random.Generator) -> tuple[State, Estimate]:
        return alone(self.staged(state, frame, rng))


@dataclass(frozen=True)
class Method:
    """A kind of tracker, as the user chooses it.

    Attributes:
        summary: One sentence for a tooltip.
        presets: By preset, the settings that differ from the defaults. One that is left out takes its broader one.
        tracker: Makes a tracker from the settings and the inputs.
        open_curves: Whether it follows open curves too.
        refit: Gives an outline that the engine has fused or trimmed the method's own form again.
        shape_prior: Whether it gains from a model's shapes, which are of other stacks.
        model_calibration: Whether a model's calibration is of its confidence. Learning tries only one method.
        batched: Whether, with these settings, it is a `StagedTracker` whose own calls are too short for threads.
        outliner: Its own way from a box and clicks to log-odds that obey them. If it finds nothing, the usual is tried.
    """

    summary: str
    settings: type[Settings]
    presets: Mapping[str, Mapping[str, Any]]
    tracker: Callable[[Any, SpanInputs], Tracker[Any]]
    open_curves: bool = False
    refit: Callable[[Outline], Outline] | None = None
    shape_prior: bool = True
    model_calibration: bool = False
    batched: Callable[[Any], bool] = lambda settings: False
    outliner: Callable[[Frame, Prompts], Field | None] | None = None

    def settings_of(self, preset: str | None) -> Mapping[str, Any]:
        return self.presets.get(preset, self.presets.get(traits_of(preset).broader or "", {})) if preset else {}
