"""The default method: a level set that optical flow carries, and that cues learnt from the keyframes correct.

On each frame it crops around the object, carries the last outline on (`motion`), adds up the cues' log-odds and
tightens the outline (`level_set`), blends in the networks' answers (`tracker`), and keeps the object's own `parts`.
Between two keyframes it learns from both, and gives the far one more weight as it comes nearer.
"""

from typing import Any

from napari_contourtrack.methods.adaptive.cells.tracker import Cells
from napari_contourtrack.methods.adaptive.rules import ALL_RULES, Rules
from napari_contourtrack.methods.adaptive.settings import PRESETS, AdaptiveSettings
from napari_contourtrack.methods.adaptive.tracker import Adaptive
from napari_contourtrack.methods.protocol import Method, SpanInputs, Tracker

_SMALL_DETAIL = 48  # on a finer grid, calls last long enough for threads to overlap in any of them


def tracker_of(settings: AdaptiveSettings, inputs: SpanInputs, rules: Rules = ALL_RULES) -> Tracker[Any]:
    tracker = Adaptive(settings, inputs, rules=rules)
    return Cells(tracker, settings, inputs) if settings.division else tracker


METHOD = Method(
    summary="Follows the object by its motion and by how it looks on the keyframes. The best choice for most stacks.",
    settings=AdaptiveSettings,
    presets=PRESETS,
    tracker=tracker_of,
    shape_prior=False,
    model_calibration=True,
    batched=lambda settings: settings.network > 0 and settings.detail <= _SMALL_DETAIL,
)
