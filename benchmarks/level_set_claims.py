"""Each claim of the level-set papers on a generated scene, against the same method with that part switched off.

python -m benchmarks.level_set_claims
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import napari_contourtrack as ct
from benchmarks import level_set_scenes as scenes
from benchmarks.level_set_scenes import Scene

PRIOR, FLOW = "level-set-prior", "level-set-flow"
SEEDS = range(5)


def overlap(scene: Scene, result: ct.Result) -> float:
    """mean IoU"""
    return float(scene.overlaps(result).mean())


def late_overlap(scene: Scene, result: ct.Result) -> float:
    """IoU, last 4 frames"""
    return float(scene.overlaps(result)[-4:].mean())


def likelihood(scene: Scene, result: ct.Result) -> float:
    """mean log-likelihood"""
    return float(result.table["log_likelihood"].mean())


def spread_growth(scene: Scene, result: ct.Result) -> float:
    """spread, last 5 frames / at its peak"""
    spread, peak = result.table["spread"].to_numpy(), int(scene.truth.sum((1, 2)).argmax())
    return float(spread[-5:].mean() / spread[peak - 2 : peak + 3].mean())


def right_parts(scene: Scene, result: ct.Result) -> float:
    """share of frames with the true number of parts"""
    found = [
        len(result.contours[frame][1].parts) if 1 in result.contours[frame] else 0 for frame in range(len(scene.truth))
    ]
    return float(np.mean(np.equal(found, [len(ct.Outline.from_mask(mask).parts) for mask in scene.truth])))


@dataclass(frozen=True)
class Claim:
    """`off` holds the settings that switch the part off, and `both` those of both runs."""

    method: str
    scene: Callable[[int], Scene]
    measure: Callable[[Scene, ct.Result], float]
    off: dict[str, Any]
    both: dict[str, Any] = field(default_factory=dict)

    def run(self, seed: int) -> tuple[float, float]:
        """The measure with the part, and without."""
        scene = self.scene(seed)
        on, off = (self.measure(scene, scene.track(self.method, seed, **self.both | more)) for more in ({}, self.off))
        return on, off


CLAIMS = {
    "the shape prior carries the outline behind an occluder": Claim(
        PRIOR, scenes.camouflaged_post, overlap, {"prior": "none"}
    ),
    "LLE beats PCA on distinct kinds of shape": Claim(
        PRIOR, scenes.distinct_kinds, overlap, {"prior": "pca"}, {"least_trust": 1}
    ),
    "importance sampling raises the likelihood": Claim(
        PRIOR, scenes.darting, likelihood, {"rigid_steps": 0, "evolution_steps": 0}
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
    "the spread grows when the cyclone collapses": Claim(
        FLOW, scenes.cyclone, spread_growth, {"noise_from_data": False, "lost_noise": 0}
    ),
    "one object splits and merges again": Claim(FLOW, scenes.dividing, right_parts, {"photometry": 0}),
    "growing noise finds a lost object": Claim(FLOW, scenes.blinking, late_overlap, {"lost_noise": 0}),
}


def seconds_with(shapes: int) -> float:
    """The CPU time to learn so many training shapes and track one scene."""
    training = [scenes.kind(k % 4, scenes.PLACES - 64 - 64j, np.sin(k)) for k in range(shapes)]
    scene = replace(scenes.camouflaged_post(0), training=training)
    start = time.process_time()
    scene.track(PRIOR, particles=50)
    return time.process_time() - start


def main() -> None:
    print(f"{'claim':56}{'measure':48}{'with':>7}{'without':>9}  seeds won")
    for name, claim in CLAIMS.items():
        on, off = np.array([claim.run(seed) for seed in SEEDS]).T
        print(f"{name:56}{claim.measure.__doc__:48}{on.mean():7.2f}{off.mean():9.2f}  {(on > off).sum()} of {len(on)}")
    print(f"500 training shapes take {seconds_with(500) / seconds_with(10):.2f} times as long as 10")


if __name__ == "__main__":
    main()
