"""A folder of generated patients."""

from __future__ import annotations

import gzip

import numpy as np
from scipy.ndimage import gaussian_filter

from napari_contourtrack.io.output import AnyPath, as_path, check_free, replacing
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.samples._sample import Sample
from napari_contourtrack.samples._scenery import canvas, cover, over, photograph, turn

_SLICES = 16
_FIELD_MM = 96.0, 320.0  # across the slices, and within them
_ENLARGED, _REMOVED = 5, 7  # the patients, counted from 1, whose kidney is so


def study(folder: AnyPath, cases: int = 8, size: int = 96, seed: int = 0) -> dict[str, Sample]:
    """Write generated scans of the abdomen into a new folder. Returns each by its file's name, with its truth.

    The object is the kidney on the right of the picture. Patient 5's is enlarged, and patient 7 has none.
    """
    import nibabel

    folder, places = as_path(folder), canvas(_SLICES, size)
    if cases < 1:
        raise ContourTrackError(f"A study needs at least 1 case, not {cases}. Ask for more.")
    paths = [folder / f"patient-{number:02}.nii.gz" for number in range(1, cases + 1)]
    for path in paths:
        check_free(path, overwrite=False)
    pixel, samples = _FIELD_MM[1] / size, {}
    affine = np.diag([-pixel, -pixel, _FIELD_MM[0] / _SLICES, 1])  # columns run to the patient's left, rows to the back
    for number, path in enumerate(paths, 1):
        growth = {_ENLARGED: 1.22, _REMOVED: 0}.get(number, 1)
        volume, truth = _patient(places, growth, np.random.default_rng([seed, number]))
        image = nibabel.Nifti1Image(volume.T, affine)
        image.header.set_xyzt_units("mm")
        with replacing(path, overwrite=False) as draft:
            draft.write_bytes(gzip.compress(image.to_bytes(), 1))
        widest = int(truth.sum(axis=(1, 2)).argmax())
        outlines = {widest: {1: Outline.from_mask(truth[widest])}} if growth else {}
        samples[path.name] = Sample(path.name, open_stack(path), outlines, "slices", truth.astype(np.uint8))
    return samples


def _patient(places: np.ndarray, growth: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The scan, and the kidney's mask."""
    heights, places = np.linspace(0, 1, _SLICES)[:, None, None], places - complex(*rng.normal(0, 0.025, 2))

    def organ(centre: complex, height: float, radii: tuple[float, float, float], angle: float = 0) -> np.ndarray:
        """Positive inside an ellipsoid, which leans a little."""
        centre, height = centre + complex(*rng.normal(0, 0.006, 2)), height + rng.normal(0, 0.03)
        along, across, tall = np.multiply(radii, rng.normal(1, 0.025, 3))
        own = turn(places - centre - 0.04 * (heights - height), angle + rng.normal(0, 0.1))
        return np.asarray(
            1 - np.sqrt((own.real / along) ** 2 + (own.imag / across) ** 2 + ((heights - height) / tall) ** 2)
        )

    body = organ(0.5 + 0.5j, 0.5, (0.44, 0.35, 9))
    scene = over(over(np.full(body.shape, 0.03), 0.55, cover(body, 0.02)), 0.22, cover(body - 0.1, 0.02))
    scene = over(scene, 0.4, cover(organ(0.32 + 0.38j, 0.8, (0.17, 0.13, 0.6), 0.5), 0.04))
    spine = organ(0.5 + 0.66j, 0.5, (0.06, 0.06, 9))
    scene = over(over(scene, 0.08, cover(spine, 0.08)), 0.9, cover(spine - 0.6, 0.08))
    for _ in range(7):  # loops of bowel, as bright as a kidney
        centre = complex(rng.uniform(0.48, 0.72), rng.uniform(0.28, 0.42))
        scene = over(scene, rng.uniform(0.4, 0.85), cover(organ(centre, rng.random(), (0.045, 0.03, 0.2)), 0.1))
    for side, factor in (-1, 1), (1, growth):
        kidney = np.full(body.shape, -1.0)
        if factor:
            radii, height = (0.095 * factor, 0.07 * factor, 0.3 * factor), 0.45 + 0.04 * side
            hilum = organ(0.5 + 0.14 * side + 0.56j, height, (0.04, 0.03, 0.2))
            kidney = np.minimum(organ(0.5 + 0.21 * side + 0.6j, height, radii, 0.9 * side), -0.4 * hilum)
        scene = over(scene, 0.75, cover(kidney, 0.05))
    grain = gaussian_filter(rng.standard_normal(scene.shape), (0.5, 1.5, 1.5))
    return photograph(rng.uniform(0.75, 1) * scene * (1 + 0.35 * grain), 0.025, rng), kidney > 0
