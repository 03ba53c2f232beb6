"""Each shipped method's mean IoU on a generated scene of each special job in docs/benchmarks.md."""

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks import level_set_scenes, spline_scenes
from benchmarks.level_set_scenes import Scene
from benchmarks.output import show
from napari_contourtrack.methods import METHODS


def main() -> None:
    scenes = {"occluder": level_set_scenes.camouflaged_post(0), "splitting": level_set_scenes.dividing(0)}
    for name, drawn in {"fingers": spline_scenes.hand(), "rigid": spline_scenes.clutter()}.items():
        scenes[name] = Scene(drawn.stack, np.array([outline.to_mask(drawn.stack.shape[1:]) for outline in drawn.truth]))
    shipped = [name for name in METHODS if name != "sam2"]
    show("jobs", pd.DataFrame({name: {m: _overlap(scene, m) for m in shipped} for name, scene in scenes.items()}))


def _overlap(scene: Scene, method: str) -> float:
    result = ct.track(scene.stack, {0: {1: scene.truth[0] > 0}}, method=method, preset="video", training=scene.training)
    return float(scene.overlaps(result).mean())
