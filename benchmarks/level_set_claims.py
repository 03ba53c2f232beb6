"""Each claim of the level-set papers on a generated scene: as published, and with our additions.

python -m benchmarks.level_set_claims [--seeds 1]
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from skimage.segmentation import morphological_chan_vese

import napari_contourtrack as ct
from benchmarks import level_set_scenes as scenes
from benchmarks.level_set_scenes import Scene
from benchmarks.spline_scenes import pedestrians
from napari_contourtrack.priors.lle import LlePrior
from napari_contourtrack.priors.pca import PcaPrior
from napari_contourtrack.priors.shapes import Shapes

PRIOR, FLOW = "level-set-prior", "level-set-flow"
Measure = Callable[[Scene, ct.Result], float]


def overlap(scene: Scene, result: ct.Result) -> float:
    """mean IoU"""
    return float(scene.overlaps(result).mean())


def late_overlap(scene: Scene, result: ct.Result) -> float:
    """IoU, last 4 frames"""
    return float(scene.overlaps(result)[-4:].mean())


def late_spread(scene: Scene, result: ct.Result) -> float:
    """spread in pixels: last 5 frames, and at the peak"""
    return float(result.table["spread"].to_numpy()[-5:].mean())


def peak_spread(scene: Scene, result: ct.Result) -> float:
    peak = int(scene.truth.sum((1, 2)).argmax())
    return float(result.table["spread"].to_numpy()[peak - 2 : peak + 3].mean())


def lower_spread(scene: Scene, result: ct.Result) -> float:
    """spread in pixels: in the grass, and against the sky"""
    return float(np.asarray(result.images["spread"])[-4:, 70:, 54:84].max(axis=1).mean())


def upper_spread(scene: Scene, result: ct.Result) -> float:
    return float(np.asarray(result.images["spread"])[-4:, :58, 54:84].max(axis=1).mean())


def chan_vese(scene: Scene, result: ct.Result) -> float:
    """The mean IoU of segmenting each frame by itself, starting from the last frame's outline."""
    masks = [scene.truth[0]]
    for image in scene.stack[1:]:
        masks.append(morphological_chan_vese(image, 20, masks[-1]) > 0)
    return float(np.mean([_iou(*pair) for pair in zip(masks[1:], scene.truth[1:], strict=True)]))


def right_parts(scene: Scene, result: ct.Result) -> float:
    """share of frames with the true number of parts"""
    found = [
        len(result.contours[frame][1].parts) if 1 in result.contours[frame] else 0 for frame in range(len(scene.truth))
    ]
    return float(np.mean(np.equal(found, [len(ct.Outline.from_mask(mask).parts) for mask in scene.truth])))


@dataclass(frozen=True)
class Claim:
    """`baseline` is the settings that switch the part off, or another measure. `both` are those of every run."""

    method: str
    scene: Callable[[int], Scene]
    measure: Measure
    baseline: dict[str, Any] | Measure
    both: dict[str, Any] = field(default_factory=dict)

    def run(self, seed: int, published: bool) -> tuple[float, float]:
        """The measure, and its baseline."""
        scene, settings = self.scene(seed), self.both | {"published": published}
        result = scene.track(self.method, seed, **settings)
        if callable(self.baseline):
            return self.measure(scene, result), self.baseline(scene, result)
        without = scene.track(self.method, seed, **settings | self.baseline)
        return self.measure(scene, result), self.measure(scene, without)


CLAIMS = {
    "the shape prior carries the outline behind an occluder": Claim(
        PRIOR, scenes.camouflaged_post, overlap, {"prior": "none"}
    ),
    "LLE tracks distinct kinds of shape better than PCA": Claim(
        PRIOR, scenes.distinct_kinds, overlap, {"prior": "pca"}, {"least_trust": 1}
    ),
    "importance sampling lets few particles suffice": Claim(
        PRIOR, scenes.darting, overlap, {"rigid_steps": 0, "evolution_steps": 0}
    ),
    "predicted statistics stop leaks": Claim(
        PRIOR,
        scenes.leaky_neighbour,
        late_overlap,
        {"statistics_weight": 0},
        {"prior": "none", "appearance": "gaussian", "statistics_weight": 10},
    ),
    "texture tells what greys cannot": Claim(
        PRIOR, scenes.cross_grained, overlap, {"texture": False}, {"texture": True}
    ),
    "flow with photometry beats photometry alone": Claim(FLOW, scenes.darting, overlap, {"drift": "photometric"}),
    "the filter beats Chan-Vese where colours are ambiguous": Claim(FLOW, scenes.half_camouflaged, overlap, chan_vese),
    "the spread is wider where colours are ambiguous": Claim(FLOW, scenes.half_camouflaged, lower_spread, upper_spread),
    "the spread grows when the cyclone collapses": Claim(FLOW, scenes.cyclone, late_spread, peak_spread),
    "one object splits and merges again": Claim(FLOW, scenes.dividing, right_parts, {"photometry": 0}),
    "growing noise finds a lost object": Claim(FLOW, scenes.blinking, late_overlap, {"lost_noise": 0}),
}


def reconstructions(seed: int, count: int = 75) -> tuple[float, float]:
    """Rathi's figures 2 and 3: the mean IoU with which LLE and PCA rebuild pedestrians that they have not seen."""
    outlines = pedestrians(count + 8, seed)
    known, unseen = Shapes.from_outlines(outlines[:count]), Shapes.from_outlines(outlines[count:]).level_sets
    lle, pca = (
        np.mean([_iou(_rebuilt(prior, each), each > 0) for each in unseen])
        for prior in (LlePrior(known, 2), PcaPrior.learn(known, 10))
    )
    return float(lle), float(pca)


def _rebuilt(prior: LlePrior | PcaPrior, level_set: np.ndarray) -> np.ndarray:
    return prior.near(Shapes.of(level_set[None]), 0, np.zeros(1)).reconstruction().on(level_set.shape)[0] > 0


def _iou(first: np.ndarray, second: np.ndarray) -> float:
    return float((first & second).sum() / (first | second).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1)
    seeds = range(parser.parse_args().seeds)
    print(f"{'claim':56}{'measure':52}{'published':>10}{'baseline':>10}{'ours':>10}{'baseline':>10}")
    for name, claim in CLAIMS.items():
        means = np.mean([[*claim.run(seed, True), *claim.run(seed, False)] for seed in seeds], axis=0)
        print(f"{name:56}{claim.measure.__doc__:52}" + "".join(f"{mean:10.2f}" for mean in means), flush=True)
    lle, pca = np.mean([reconstructions(seed) for seed in seeds], axis=0)
    print(f"IoU of an unseen pedestrian's reconstruction: LLE {lle:.2f}, PCA {pca:.2f}")


if __name__ == "__main__":
    main()
