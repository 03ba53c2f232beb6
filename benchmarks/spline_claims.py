"""The claims of Shao et al. and of Kristjansson and Frey, on generated scenes with known truth.

    python -m benchmarks.spline_claims [--seeds 1] [--tune] [--picture]

Each method runs as published, against its paper's baseline, and then with our additions.
Errors are mean squared contour distances in pixels². The baselines run with the best settings of a
search on each scene, which `--tune` repeats. `--picture` also draws benchmarks/output/spline_claims.png.
"""

import argparse
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

import napari_contourtrack as ct
from benchmarks import spline_scenes as scenes
from benchmarks.output import OUTPUT
from benchmarks.spline_scenes import Scene
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.fit import fit_spline
from napari_contourtrack.spline.likelihood import Dynamics, Observation, metropolis

PAPER = {"published": True}
AFFINE = PAPER | {"shape_space": "affine", "particles": 200}
FREE = PAPER | {"shape_space": "free", "particles": 200}
SEARCH = {"noise": (0.5, 1, 2, 3, 5, 8), "edge_width": (1, 2, 4), "clutter": (0.01, 0.3)}


@dataclass(frozen=True)
class Entry:
    """A method on a scene. `tuned` are the noise, edge width and clutter that the search chose."""

    method: str
    settings: dict
    tuned: tuple[float, ...] = ()

    def track(self, scene: Scene, seed: int = 0) -> list[ct.Outline | None]:
        settings = self.settings | dict(zip(SEARCH, self.tuned, strict=False))
        return scene.track(self.method, settings=settings, preset="video", seed=seed)

    def error(self, scene: Scene, seed: int = 0) -> float:
        return float(scene.errors(self.track(scene, seed))[1:].mean())


CUES = Entry("spline-cues", PAPER)
# scene: (the paper's method, its baseline)
CONTESTS = {
    "clutter": (CUES, Entry("spline-condensation", AFFINE, (5, 2, 0.3))),
    "walker": (CUES, Entry("spline-condensation", AFFINE, (2, 2, 0.3))),
    "behind_foliage": (CUES, Entry("spline-cues", PAPER | {"regulation": 0})),
    "hand": (
        Entry("spline-metropolis", PAPER | {"control_points": 56}, (5, 1, 0.01)),
        Entry("spline-condensation", FREE | {"control_points": 56}, (2, 2, 0.3)),
    ),
    "head": (
        Entry("spline-metropolis", PAPER | {"control_points": 12}, (3, 1, 0.01)),
        Entry("spline-condensation", FREE | {"control_points": 12}, (2, 2, 0.01)),
    ),
}


def from_rough(seed: int = 0, **settings: float) -> tuple[Scene, list[ct.Outline | None]]:
    """As published the outline can take only the training shapes' forms, so it is given some."""
    scene = scenes.swimmer(seed, frames=10)
    training = scenes.swimmer(seed).truth[10:] if settings.get("published") else None
    rough = scenes.roughened(scene.truth[0], seed)
    return scene, scene.track("spline-cues", rough, training=training, settings=settings, preset="video", seed=seed)


def through_occlusion(seed: int = 0, **settings: float) -> tuple[Scene, list[ct.Outline | None]]:
    """The training shapes come from another passage of the object."""
    scene, training = scenes.occluder(seed), scenes.occluder(seed + 1).truth[::4]
    return scene, scene.track("spline-cues", training=training, settings=settings, preset="video", seed=seed)


def restored_share(scene: Scene, outlines: list[ct.Outline | None]) -> float:
    """How much of the object behind the dark post lies within the outlines."""
    shape = scene.stack.shape[1:]
    hidden = np.array([truth.to_mask(shape) for truth in scene.truth]) & (scene.stack < 60)
    found = np.array([outline.to_mask(shape) if outline else np.zeros(shape, bool) for outline in outlines])
    return float(found[hidden].mean())


def posterior_moments(count: int = 1500) -> tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """The mean and deviation of a long, straight curve's two ends across an edge: sampled, and by quadrature."""
    spline = Spline(np.array([(20.0, 20), (380, 20)]), (2,), closed=False)
    image = np.zeros((400, 40, 3), np.float32)
    image[..., 1] = 5 * np.exp(-2.0 * (np.arange(40) - np.where(np.arange(400) < 150, 22, 18)[:, None]) ** 2)
    observation, dynamics, basis = Observation(image, 1.5, 0.05), Dynamics.of(spline, 2, 0.3), spline.basis(3)
    start = np.tile(spline.points, (count, 1, 1))
    drawn = (metropolis(start, basis, observation, dynamics, 1.5, 80, np.random.default_rng(0))[0] - start)[..., 1]

    across = np.array(list(product(np.linspace(-8, 8, 81), repeat=2)))
    log_prior = -(np.square(across).sum(axis=1) + 0.3 * np.diff(across)[:, 0] ** 2) / (2 * 2**2)
    density = np.exp(log_prior + observation.by_line(basis, spline.points + across[..., None] * (0, 1)).sum(axis=1))
    mean = np.average(across, axis=0, weights=density)
    return (drawn.mean(axis=0), drawn.std(axis=0)), (mean, np.sqrt(np.average((across - mean) ** 2, 0, density)))


def local_and_full() -> tuple[np.ndarray, np.ndarray]:
    """Each line's log-likelihood after 20 sweeps over noise: as the local updates left it, and evaluated afresh."""
    rng = np.random.default_rng(0)
    spline = fit_spline(scenes.hand(frames=1).truth[0])
    observation = Observation(rng.normal(0, 2, (scenes.SIDE, scenes.SIDE, 3)).astype(np.float32), 1.5, 0.1)
    basis, dynamics = spline.basis(2), Dynamics.of(spline, 3, 0)
    curves, scores, _ = metropolis(spline.points[None], basis, observation, dynamics, 1, 20, rng)
    return scores[0], observation.by_line(basis, curves)[0]


def tune() -> None:
    for name, entries in CONTESTS.items():
        scene = getattr(scenes, name)()
        for entry in filter(lambda entry: entry.tuned, entries):
            best, errors = entry.tuned, {}
            while True:  # one setting at a time, until no single change helps
                trials = [
                    (*best[:k], value, *best[k + 1 :]) for k, values in enumerate(SEARCH.values()) for value in values
                ]
                errors |= {trial: replace(entry, tuned=trial).error(scene) for trial in trials if trial not in errors}
                if best == (best := min(errors, key=errors.get)):
                    break
            print(f"{name:8} {entry.method:20} {best}: {errors[best]:.2f}, the best of {len(errors)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--tune", action="store_true", help="search the settings instead")
    parser.add_argument("--picture", action="store_true", help="also draw the outlines, and check the sampler")
    args = parser.parse_args()
    if args.tune:
        return tune()
    seeds, pictures = range(args.seeds), {}
    print(f"{'scene':16}{'method':20}{'published':>10}{'baseline':>10}{'ours':>10}")
    for name, (published, baseline) in CONTESTS.items():
        made = [getattr(scenes, name)(seed) for seed in seeds]
        ours = Entry(published.method, published.settings | {"published": False})
        entries = {"published": published, "baseline": baseline, "ours": ours}
        runs = {kind: [entry.track(made[seed], seed) for seed in seeds] for kind, entry in entries.items()}
        errors = (np.mean([made[seed].errors(run[seed])[1:] for seed in seeds]) for run in runs.values())
        print(f"{name:16}{published.method:20}" + "".join(f"{error:10.2f}" for error in errors), flush=True)
        pictures[name] = made[0], {kind: run[0] for kind, run in runs.items()}

    starts = {
        kind: [from_rough(seed, published=kind == "published") for seed in seeds] for kind in ("published", "ours")
    }
    for kind, runs in starts.items():
        print(
            f"from a rough outline, frames 0 to 6, {kind}:", np.mean([s.errors(run)[:7] for s, run in runs], 0).round(2)
        )
    kinds = {"published": PAPER, "baseline": PAPER | {"regulation": 0}, "ours": {}}
    passages = {kind: [through_occlusion(seed, **settings) for seed in seeds] for kind, settings in kinds.items()}
    for kind, runs in passages.items():
        share, error = np.mean([(restored_share(*run), run[0].errors(run[1]).mean()) for run in runs], axis=0)
        print(f"behind a post, {kind}: {share:.2f} of the hidden part restored, with an error of {error:.2f}")
    if not args.picture:
        return
    for name, group in {"rough start": starts, "occlusion": passages}.items():
        pictures[name] = group["ours"][0][0], {kind: runs[0][1] for kind, runs in group.items()}
    moments = posterior_moments()
    print("posterior means and deviations, sampled and exact:", *(np.ravel(pair).round(2) for pair in moments))
    lines = local_and_full()
    print(f"largest difference between local and full likelihoods: {np.abs(np.subtract(*lines)).max():.1e}")
    _draw(pictures, moments, lines, OUTPUT / "spline_claims.png")


def _draw(pictures: dict[str, tuple[Scene, dict]], moments: tuple, lines: tuple, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 2.6 * (len(pictures) + 1)), layout="constrained")
    *rows, last = figure.subplots(len(pictures) + 1, 5)
    for (name, (scene, runs)), (*panels, plot) in zip(pictures.items(), rows, strict=True):
        for panel, frame in zip(panels, np.linspace(0, len(scene.stack) - 1, 5).astype(int), strict=False):
            panel.imshow(scene.stack[frame], cmap="gray", vmin=0, vmax=255)
            panel.set(title=f"{name}, frame {frame}", xticks=[], yticks=[])
            for colour, run in enumerate(runs.values()):
                for ring in run[frame].rings if run[frame] else ():
                    panel.fill(*ring.T[::-1], fill=False, edgecolor=f"C{colour}")
        for label, run in runs.items():
            plot.semilogy(scene.errors(run).clip(0.01), label=label)
        plot.set(xlabel="frame", ylabel="error (pixels²)")
        plot.legend()
    for k, (label, (mean, deviation)) in enumerate(zip(("sampled", "exact"), moments, strict=True)):
        last[-1].errorbar(np.arange(2) + k / 10, mean, deviation, fmt="o", label=label)
    last[-1].set(title="a known posterior", xlabel="control point", xticks=[0, 1], ylabel="offset (pixels)")
    last[-1].legend()
    last[-2].plot(*lines, ".")
    last[-2].set(title="log-likelihood of each line", xlabel="updated locally", ylabel="evaluated in full")
    for panel in last[:-2]:
        panel.remove()
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main()
