"""The way in for a study."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_contourtrack.io.output import AnyPath, as_path
from napari_contourtrack.io.stacks.folder import natural
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.series import Series, as_series
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.study.cases import Cases
from napari_contourtrack.study.drafts import can_draft, draft_all
from napari_contourtrack.study.folder import FILE_NAME, Folder
from napari_contourtrack.study.learning import learn_from_done
from napari_contourtrack.study.projects import model_of, stack_of, tracked
from napari_contourtrack.study.renaming import change_objects, changes_between
from napari_contourtrack.study.starting import as_names, start
from napari_contourtrack.study.worklist import Row, counts_in_words
from napari_contourtrack.tracking.model import Model
from napari_contourtrack.tracking.progress import Progress, run_by_shares
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.series_input import by_frame
from napari_contourtrack.tracking.series_result import result_of
from napari_contourtrack.tracking.training_input import as_training

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = "stack", "state", "doubt", "warning", "note"


class Study:
    """A folder of stacks, with a worklist, a model that learns from the finished cases, and one table.

    It opens the folder's study, or starts one. Every change is saved at once. A case goes by the name of its stack.

    Args:
        folder: Each file or subfolder in it is a case.
        objects: Their names. The first has the id 1. Names that the study lacks are added.
        preset, method, settings, axis: As for `track`. Those that you leave out stay as they are.
        training: A model or its path, to make drafts with until the study has learnt a better one.
    """

    def __init__(
        self,
        folder: AnyPath,
        *,
        objects: Iterable[str] | None = None,
        preset: str | None = None,
        method: str | None = None,
        settings: Mapping[str, Any] | None = None,
        axis: int | None = None,
        training: Any = None,
    ) -> None:
        path, model = as_path(folder).absolute(), as_training(training).model
        if training is not None and model is None:
            raise ContourTrackError("A study takes a model as its training, and no shapes. Give a .ctmodel file.")
        self._folder = Folder(path.parent if path.name == FILE_NAME else path)
        start(self._folder, objects, model, {"preset": preset, "method": method, "settings": settings, "axis": axis})
        self._cases = Cases(self._folder)

    @property
    def names(self) -> dict[int, str]:
        """Of its objects, by id."""
        return self._folder.read().setup.names

    @property
    def model(self) -> Model | None:
        """The one that makes the drafts."""
        learnt = model_of(self._folder, self._folder.read())
        return Model(learnt) if learnt else None

    @property
    def cases(self) -> pd.DataFrame:
        """The worklist: a row per `stack` with its `state`, `doubt`, `warning` and `note`. The most urgent is first."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self._cases.rows()), columns=list(_COLUMNS)).astype({"doubt": float})

    @property
    def table(self) -> pd.DataFrame:
        """A row per case and object, with the columns of `Result.summary`. Drafts are in it too: see its `state`."""
        from napari_contourtrack.study.table import study_table

        return study_table(self._folder, self._folder.read().setup, self._by_name())

    def next_case(self) -> str | None:
        """The most urgent of those that are not finished, and that nobody else has open. It is then yours."""
        return self._cases.claim_next()

    def stack(self, case: str) -> Stack | Series:
        """With the preset "cine", a file that has both slices and times is a `Series`."""
        stack = stack_of(self._folder, self._folder.read().setup, self._cases.checked(case))
        return as_series(stack) if stack.geometry.timeline else stack

    def open(self, case: str) -> Result[Any] | None:
        """Your saved work on it, or else the model's draft, which is made now if need be. None if there is neither."""
        project = self._cases.open(case)
        return result_of(project) if project.objects else None

    def track(self, case: str, outlines: Mapping[Any, Any]) -> Result[Any]:
        """As `track` or `track_volumes`, with the study's names, settings and model. It saves nothing."""
        contents = self._folder.read()
        stack = stack_of(self._folder, contents.setup, self._cases.checked(case))
        if timeline := stack.geometry.timeline:
            outlines = by_frame(outlines, timeline)
        return result_of(tracked(stack, outlines, contents.setup, model_of(self._folder, contents)))

    def save(self, case: str, result: Result[Any], *, done: bool = True) -> None:
        """Keep this as the case's result. One that is not `done` stays a draft, but no model replaces it."""
        if not isinstance(result, Result):
            raise ContourTrackError(f"A case is saved from a result, not from {type(result).__name__}. Track it first.")
        self._cases.save(case, result._project, done)

    def mark(self, case: str, state: str | None = None, *, note: str | None = None) -> None:
        """Set its state to "done", which accepts its draft as it is, "skipped" or "to do"; or write its note."""
        self._cases.mark(case, state, note)

    def change_objects(self, names: Iterable[str]) -> None:
        """Make these its objects. A new name in the place of an old one renames that object in every case.

        One that is left out is removed, unless it is outlined somewhere. Open any result again after this.
        """
        names = as_names(names)
        if changes := changes_between(self._folder.read().setup.objects, names):
            self._cases.let_go()
            change_objects(self._folder, changes)
        start(self._folder, names, None, {})

    def learn(self, *, progress: Progress = None) -> str:
        """Learn from the cases that are done. This needs torch, and takes a minute or two.

        Returns:
            A sentence on whether the new model is in use, which it is only if it did better on held-back cases.
        """
        return run_by_shares(learn_from_done(self._folder), progress, "Learning")

    def draft(self, *, progress: Progress = None) -> None:
        """Have the model draft every case that it has not, and that nobody has touched. This uses a dask client."""
        if not can_draft(self._folder, self._folder.read()):
            raise ContourTrackError("This study has no model that finds its objects. Finish more cases, and learn.")
        run_by_shares(draft_all(self._folder), progress, "Drafting")

    def export(self, path: AnyPath, *, overwrite: bool = False) -> None:
        """Write the `table` as .csv, or a sheet with a thumbnail of each case as .png.

        A path with {name}, such as "masks/{name}.nii.gz", gives a file for each case that is done, in any format
        of `Result.export`.
        """
        from napari_contourtrack.study.exports import export_study

        export_study(self._folder, self._by_name(), as_path(path), overwrite)

    def __repr__(self) -> str:
        return f"<Study of {self._folder.path.name}: {counts_in_words(self._cases.rows())}>"

    def _by_name(self) -> list[Row]:
        return sorted(self._cases.rows(), key=lambda row: natural(Path(row.stack)))
