"""What a study's file holds: `Contents` as JSON, beside its `format` and `version`, and without default values."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from napari_contourtrack.io.saved.document import Format
from napari_contourtrack.model.errors import ContourTrackError

STUDY = Format("contourtrack-study", 1, "study")

State = Literal["to do", "draft", "done", "skipped"]
FileName = Annotated[str, Field(pattern=r"^[^/\x00]*[^/.\x00][^/\x00]*$")]  # nothing that leads to another folder


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Assessment(_Part):
    """Of a case's newest result.

    Attributes:
        doubt: From 0 to 1.
        sizes: By the object's name, in `unit`: its volume, at the time when that is largest; or else its mean area.
        remark: What the user should know first.
    """

    doubt: float | None = Field(default=None, ge=0, le=1)
    sizes: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = {}
    unit: str = ""
    remark: str = ""


class Case(_Part):
    """
    Attributes:
        finished: Of a case that is done, its place in the order in which they were finished, from 1.
        drafted_by: The model that made its last draft.
    """

    state: State = "to do"
    note: str = ""
    finished: int | None = None
    drafted_by: FileName | None = None
    assessment: Assessment = Field(default_factory=Assessment)


class Setup(_Part):
    """How every case is tracked. The first of the `objects` has the id 1."""

    objects: list[str] = []
    method: str = "adaptive"
    preset: str | None = None
    settings: dict[str, Any] = {}
    axis: int = Field(default=0, ge=0, le=2)

    @property
    def names(self) -> dict[int, str]:
        return dict(enumerate(self.objects, 1))


class Learning(_Part):
    """
    Attributes:
        model: The file of the one in use.
        learnt_from: The cases that it has seen.
        tried_at: How many cases were done when learning last ran.
        report: What came of that.
    """

    model: FileName | None = None
    learnt_from: list[str] = []
    tried_at: int = 0
    report: str = ""


class Contents(_Part):
    """
    Attributes:
        cases: By the names of their stacks. One that is missing is to do.
        exports: Pictures and labels that lie among the stacks, and are no cases.
        given_model: The hash of the last model that the user gave to it.
    """

    setup: Setup = Field(default_factory=Setup)
    learning: Learning = Field(default_factory=Learning)
    cases: dict[FileName, Case] = {}
    exports: list[str] = []
    given_model: str | None = None

    def case(self, name: str) -> Case:
        return self.cases.get(name) or Case()

    def set_state(self, name: str, state: State) -> Case:
        """A case keeps its place among the finished ones, so one that was held back stays so."""
        case = self.cases.setdefault(name, Case())
        case.state = state
        if state == "done" and case.finished is None:
            case.finished = max(each.finished or 0 for each in self.cases.values()) + 1
        return case

    @property
    def done(self) -> list[str]:
        """In the order in which they were finished."""
        done = [name for name, case in self.cases.items() if case.state == "done"]
        return sorted(done, key=lambda name: self.cases[name].finished or 0)


def read_contents(path: Path) -> Contents:
    content = {key: value for key, value in STUDY.read_json(path).items() if key not in STUDY.stamp}
    try:
        return Contents.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise ContourTrackError(
            f"In the study {path}, {' > '.join(map(str, first['loc']))} is wrong: {first['msg']}. "
            "Mend it there, or use a backup."
        ) from None


def write_contents(contents: Contents, path: Path) -> None:
    STUDY.write_json(contents.model_dump(mode="json", exclude_defaults=True), path, overwrite=True, indent=1)
