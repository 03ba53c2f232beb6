"""Find where an example's profile fits, and let the tracker carry the example's outline onto the cell that is there."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.adaptive.cells.fission import Fission
from napari_contourtrack.methods.adaptive.cells.shape import CellShape
from napari_contourtrack.methods.adaptive.settings import NETWORK_USES, PRESETS, AdaptiveSettings
from napari_contourtrack.methods.adaptive.tracker import Adaptive
from napari_contourtrack.methods.protocol import SpanInputs
from napari_contourtrack.model.coerce import as_frame
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.outline import Outline, pixels_of, zero_level
from napari_contourtrack.tracking.finishing.competition import compete
from napari_contourtrack.tracking.inputs import as_keyframes
from napari_contourtrack.tracking.similar.profile import Match, Profile

MOST_PIXELS = 2**25
_MOST_EXAMPLES = 4
_PROMISING, _SIMILAR = 0.55, 0.72  # likeness to the example: before the outline is fitted, and after
_SHARED = 0.3  # of a cell's area: if more belongs to better ones, it is one of those
_SISTERS = 0.5
_NETWORK_ALONE = replace(NETWORK_USES["cells"], alone_above=0)
_STEPS = 3
_SMALLEST = 0.2  # of the smallest example's area


def find_similar(image: Any, examples: Any) -> dict[int, Outline]:
    """Outline the other cells of one frame that look like the `examples`.

    They may be turned any way, and be from half to nearly twice as wide. Look them over before tracking.

    Args:
        image: One frame, grey or with channels last.
        examples: One or a few outlined cells, as a label image or `{object: Outline, mask or polygon}`.

    Returns:
        The examples under their own ids, and the others under the ids that follow, from the top down.
        Give it to `track` as a frame's outlines.
    """
    frame = as_frame(image)
    drawn = {obj: outline for obj, outline in as_keyframes({0: examples}, range(1), frame.shape)[0].items() if outline}
    found = [each for each in similar_steps(frame, drawn) if each is not None][-1]
    return dict(sorted(drawn.items())) | dict(enumerate(found, max(drawn) + 1))


def similar_steps(frame: Frame, drawn: Mapping[int, Outline]) -> Iterator[list[Outline] | None]:
    """None whenever there is a chance to cancel, and at last the cells that are not `drawn`."""
    if not drawn or not all(outline.closed for outline in drawn.values()):
        raise ContourTrackError("There is no cell to go by. Draw a closed outline around at least one on this frame.")
    if np.prod(frame.shape) > MOST_PIXELS:
        raise ContourTrackError(f"Similar cells are found in frames of up to {MOST_PIXELS:,} pixels. Crop the stack.")
    frame = Frame.of(frame.read(Window.whole(frame.shape)))
    examples = sorted((Keyframe(frame, outline) for outline in drawn.values()), key=lambda each: each.place.size)
    taken, matches = np.zeros(frame.shape, bool), list[tuple[Profile, Match]]()
    for each in examples:
        taken[each.window.slices] |= each.pixels.values > 0
    for rank in np.unique(np.linspace(0, len(examples) - 1, _MOST_EXAMPLES).round().astype(int)):
        profile = Profile(Keyframe(frame.levelled(examples[rank].window), examples[rank].outline))
        matches += [(profile, match) for match in profile.matches(profile.example.frame, _PROMISING)]
        yield None

    claims: dict[int, Field] = {}
    for profile, match in sorted(matches, key=lambda each: -each[1].score):
        if taken[*np.clip(np.rint(match.centre).astype(int), 0, np.subtract(frame.shape, 1))]:
            continue
        for claim in _apart(_fitted(profile, match, taken), profile.example.frame):
            if not (outline := zero_level(claim)) or profile.likeness(claim) < _SIMILAR:
                continue
            window, mask = pixels_of(outline, frame.shape)
            if mask.sum() > _SMALLEST * examples[0].place.size ** 2 and taken[window.slices][mask].mean() < _SHARED:
                taken[window.slices] |= mask
                claims[len(claims)] = claim
        yield None
    kept = compete(claims, drawn.values(), frame.shape)
    outlines = [each for each in map(zero_level, map(kept, claims)) if each and pixels_of(each, frame.shape)[1].any()]
    yield sorted(outlines, key=lambda outline: outline.rings[0].mean(axis=0).tolist())


def _apart(claim: Field | None, frame: Frame) -> list[Field]:
    """Two sisters in a row look like one long cell."""
    if not (claim and (shape := CellShape.of(claim.values > 0))):
        return []
    if (fission := Fission.of(claim, shape, frame)) and fission.progress > 1 and fission.likelihood > _SISTERS:
        return [Field(claim.grid, each) for each in fission.neck.divide(claim.values)]
    return [claim]


def _fitted(profile: Profile, match: Match, taken: np.ndarray) -> Field | None:
    """The example is laid over the match, as if that had been the frame before."""
    example, frame = profile.example, profile.example.frame
    window = Window.around(np.array([match.centre])).grown(3 * profile.reach(match.scale)) & Window.whole(frame.shape)
    grid = Grid.over(window)
    if not (mask := profile.mask(grid, match)).any() or taken[window.slices][mask].mean() > _SHARED:
        return None
    home = Grid.over(example.window.grown(3 * profile.reach(1)))
    laid, real = profile.posed(Field(home, frame.view(home).pixels), grid, match), frame.view(grid).pixels
    near = profile.mask(grid, replace(match, scale=1.4 * match.scale)) | mask
    gain = real[near].std(axis=0) / np.maximum(laid[near].std(axis=0), 1e-6)
    laid = (laid - laid[near].mean(axis=0)) * gain + real[near].mean(axis=0)

    settings = AdaptiveSettings.model_validate(PRESETS["cells"] | {"network": 1})
    inputs = SpanInputs(Keyframe(Frame.of(laid), Outline.from_mask(mask)), preset="cells")
    tracker, rng = Adaptive(settings, inputs, _NETWORK_ALONE), np.random.default_rng(0)
    state = tracker.start()
    for step in range(_STEPS):
        state, estimate = tracker.step(state, Frame.of(real, step + 1), rng)
    return Field(estimate.log_odds.grid.shifted(window.top, window.left), estimate.log_odds.values)
