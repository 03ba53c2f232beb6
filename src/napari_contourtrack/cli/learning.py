"""Learn a model from finished stacks, and write it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import dask

from napari_contourtrack.cli.finished import LearningInput, finished_in
from napari_contourtrack.cli.options import Options
from napari_contourtrack.cli.outputs import check_writable
from napari_contourtrack.cli.presets import NO_PRESET, plain
from napari_contourtrack.io.saved.model import MODEL
from napari_contourtrack.io.saved.rescue import save_or_rescue
from napari_contourtrack.learning.learn import learn, require_torch
from napari_contourtrack.learning.survey import common_preset


def run_learning(paths: Sequence[Path], outlines: Path | None, output: Path, options: Options) -> None:
    require_torch()
    plain(options).for_track()
    MODEL.refuse_input(output)
    check_writable([output], options.overwrite)
    finished = finished_in(paths, outlines, output, options)
    preset, reason = _preset(finished, options)
    if reason:
        print(f"Preset: {preset or NO_PRESET}, {reason}.", flush=True)
    with dask.config.set({"num_workers": options.workers} if options.workers else {}):
        model = learn([each.given for each in finished], preset=preset, seed=options.seed, progress=not options.quiet)
    print(model)
    save_or_rescue(model._learnt, output, options.overwrite)
    print(f"Wrote {output}. Give it to track or batch as --training.")


def _preset(finished: Sequence[LearningInput], options: Options) -> tuple[str | None, str]:
    """The preset, and the reason if it was not the user's choice. That of projects goes before any guess."""
    if all(each.of_volumes for each in finished):
        return "slices", "since volumes through time teach how an object runs through their slices"
    if options.preset:
        return plain(options).preset, ""
    own = common_preset(each.preset for each in finished if not each.guessed)
    guessed = not own and any(each.guessed for each in finished)
    reason = "guessed from the files" if guessed else "as in the projects"
    return own or common_preset(each.preset for each in finished), f"{reason}. Choose another with --preset"
