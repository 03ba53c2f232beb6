"""Generated patients in a folder, and a model of format 2 whose finder has learnt from the first two."""

from functools import cache
from pathlib import Path

import napari_contourtrack as ct
from napari_contourtrack.io.saved.model import load_model

MODEL = Path(__file__).parent / "fixtures" / "model-v2" / "kidney.ctmodel"


def case(number):
    return f"patient-{number:02}.nii.gz"


@cache
def learnt():
    return load_model(MODEL)


def finish(study, samples, *numbers):
    """With the true outline on every slice, so that nothing is tracked."""
    for name in map(case, numbers):
        outlines = {frame: {1: mask > 0 if mask.any() else None} for frame, mask in enumerate(samples[name].truth)}
        study.save(name, study.track(name, outlines))


def learning_gives(monkeypatch, model):
    """In place of minutes of learning. Returns the names of the cases that each learning was given."""
    given = []

    def learning(finished, preset):
        given.append([path.name.removesuffix(".contourtrack") for path in finished])
        yield 0.5
        return ct.Model(model)

    monkeypatch.setattr("napari_contourtrack.study.learning.learning", learning)
    return given
