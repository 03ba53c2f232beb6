"""The papers' methods on the real cases: what weighing, our additions and training shapes gain, and what Snap does.

python -m benchmarks.papers [weighing] [additions] [patients] [snapping] [jobs]
"""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

import napari_contourtrack as ct
from benchmarks import level_set_scenes, spline_scenes
from benchmarks.cases import cases_of, scorer
from benchmarks.parts import run_parts
from napari_contourtrack.methods import METHODS
from napari_contourtrack.spline.polyline import resampled

MRI = "heart", "glioma", "hippocampus", "liver"
# By method, the settings that switch each addition off.
ADDITIONS: dict[str, list[dict[str, Any]]] = {
    "level-set-prior": [
        {"network": 0},
        {"appearance": "gaussian"},
        {"motion": "random-walk"},
        {"own_shape": 0},
        {"least_trust": 1},
        {"pose": "rigid"},
    ],
    "level-set-flow": [
        {"network": 0},
        {"drift": "blended", "photometry": 0.25},
        {"noise_length": 0},
        {"noise_from_data": False, "lost_noise": 0},
        {"adaptation": 0},
    ],
    "spline-cues": [{"network": 0}, {"regions": 0}, {"velocity": "intensity"}, {"stiffness": 0}, {"regulation": 1}],
    "spline-metropolis": [{"flow": False}, {"regions": 0}, {"stiffness": 0}],
    "spline-condensation": [{"flow": False}, {"regions": 0}],
}
_FRAMES = 10  # of each video in the sample for the additions


def scores(method: str, case: Path, settings: dict | None = None, shapes: list | None = None) -> dict[str, Any]:
    """The scorer's row for one outline. Its `ap` is that of the particles' spread, if the method has one."""

    def tracker(stack: np.ndarray, outlines: dict, preset: str, training: None) -> Any:
        result = _track(method, stack, outlines, preset, settings, shapes)
        if "spread" not in result.images:
            return result.labels
        return SimpleNamespace(labels=result.labels, table=result.table, uncertainty=result.images["spread"])

    return scorer().score_case(tracker, case, "one")


def weighing() -> None:
    """On the cases that the weighing was not tuned on."""
    for method in "level-set-prior", "level-set-flow", "spline-cues":
        for settings in {}, {"sharpness": 0}:
            table = pd.DataFrame([scores(method, case, settings) for group in MRI for case in cases_of(group)[1::2]])
            _show(f"{method} {settings}", scorer().summarise(table).filter(["score", "ap", "ap_edge"]).T)


def sample(method: str, settings: dict) -> tuple[float, float]:
    """The mean IoU at the start of every other davis video, and the mean Dice of three MRI volumes."""
    overlaps = []
    for case in cases_of("davis")[::2]:
        stack, outlines, truth = scorer().load(case, "one")
        labels = np.asarray(_track(method, stack[:_FRAMES], outlines, "video", settings).labels)
        overlaps += [scorer().iou(labels[frame] == 1, truth[frame] == 1) for frame in range(1, _FRAMES)]
    volumes = [scores(method, case, settings)["score"] for group in MRI[:3] for case in cases_of(group)[1::10]]
    return float(np.mean(overlaps)), float(np.mean(volumes))


def additions() -> None:
    for method, switches in ADDITIONS.items():
        rows = {str(settings): sample(method, settings) for settings in ({}, {"published": True}, *switches)}
        _show(method, pd.DataFrame(rows, index=["video", "MRI"]).T)


def patients() -> None:
    """Every other case, with every third outline of the remaining patients as training shapes."""
    for group in "hippocampus", "liver":
        truths = [scorer().load(case, "one")[2] for case in cases_of(group)[::2]]
        shapes = [
            np.pad(cut[box] > 0, 2) for truth in truths for cut in truth[::3] for box in ndimage.find_objects(cut)
        ]
        for method in "level-set-prior", "spline-cues":
            without, taught = (
                np.mean([scores(method, case, shapes=given)["score"] for case in cases_of(group)[1::2]])
                for given in (None, shapes)
            )
            print(f"{group:12}{method:16} {without:.3f}, with {len(shapes)} shapes {taught:.3f}", flush=True)


def snapping() -> None:
    """The IoU of an outline on each case's given frame, before and after `snap`."""
    rng, rows = np.random.default_rng(0), []
    for group in "davis", "street", *MRI, "kidney", "em":
        for case in cases_of(group):
            stack, outlines, _ = scorer().load(case, "one")
            ((frame, labels),) = outlines.items()
            for true in (labels == obj for obj in np.unique(labels[labels > 0])):
                careful, row = ct.Outline.from_mask(true), {"group": group}
                rough = _hasty(careful, np.sqrt(true.sum()), rng)
                tried = {"rough": rough, "rough, snapped": ct.snap(stack[frame], rough)}
                tried["true, snapped"] = ct.snap(stack[frame], careful)
                rows.append(row | {name: scorer().iou(each.to_mask(true.shape), true) for name, each in tried.items()})
    _show("snap", pd.DataFrame(rows).groupby("group", sort=False).mean().T)


def jobs() -> None:
    """Every method's mean IoU on a generated scene of each job in docs/choosing.md."""
    scenes = {"occluder": level_set_scenes.camouflaged_post(0), "splitting": level_set_scenes.dividing(0)}
    for name, drawn in {"fingers": spline_scenes.hand(), "rigid": spline_scenes.clutter()}.items():
        masks = np.array([outline.to_mask(drawn.stack.shape[1:]) for outline in drawn.truth])
        scenes[name] = level_set_scenes.Scene(drawn.stack, masks)
    for name, scene in scenes.items():
        first = {0: (scene.truth[0] > 0).astype(int)}
        results = {method: _track(method, scene.stack, first, "video", None, scene.training) for method in METHODS}
        _show(name, pd.DataFrame({method: [scene.overlaps(result).mean()] for method, result in results.items()}))


def _hasty(outline: ct.Outline, size: float, rng: np.random.Generator) -> ct.Outline:
    """A click every third of the object's size, each off by 4% of that size."""
    counts = [round(3 * ct.Outline([ring]).perimeter / size) for ring in outline.rings]
    rings = [
        resampled(ring, count, closed=True) for ring, count in zip(outline.rings, counts, strict=True) if count > 2
    ]
    return ct.Outline([rng.normal(ring, 0.04 * size) for ring in rings])


def _track(
    method: str, stack: np.ndarray, outlines: dict, preset: str, settings: dict | None, shapes: list | None = None
) -> ct.Result:
    objects = sorted({int(obj) for labels in outlines.values() for obj in np.unique(labels) if obj})
    drawn, channels = scorer().stated(outlines, objects), -1 if stack.ndim == 4 else None
    return ct.track(
        stack, drawn, method=method, preset=preset, settings=settings, training=shapes, channel_axis=channels
    )


def _show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    run_parts(__doc__, weighing, additions, patients, snapping, jobs)
