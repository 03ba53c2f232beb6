"""The learning and drafting that go on while the user works on a case."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from importlib.util import find_spec

from qtpy.QtCore import QObject, Signal

from napari_contourtrack.gui.runner import Runner
from napari_contourtrack.gui.session import Session
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.study.cases import Cases
from napari_contourtrack.study.drafts import draft_all
from napari_contourtrack.study.learning import is_due, learn_from_done


class Background(QObject):
    """
    Signals:
        progressed: It has changed the study's file, or has met a problem.

    Attributes:
        problem: What went wrong.
    """

    progressed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self.drafting, self.problem, self._session = Runner(self), "", session
        self._cases: Cases | None = None
        self._is_learning = False  # the session's runner may also learn for the Training widget
        self._stopped_at = 0  # how many cases were done when learning last failed or was cancelled

    def work_for(self, cases: Cases | None) -> None:
        """What goes on for another study is cancelled."""
        self._cases = None
        self.drafting.cancel()
        if self._is_learning:
            self._session.learning.cancel()
        self._cases, self.problem, self._stopped_at = cases, "", 0

    def start_what_is_due(self) -> None:
        if (cases := self._cases) is None:
            return
        contents = cases.folder.read()
        is_free = not self._session.learning.busy and not cases.folder.is_learning()
        if is_due(contents) and len(contents.done) > self._stopped_at and is_free and find_spec("torch"):
            self.learn()
        if not self.drafting.busy:
            self.drafting.start("Drafting", _drafting(cases), self._take_draft, self._end_drafting)

    def learn(self) -> None:
        runner, cases = self._session.learning, self._cases
        assert cases is not None
        if runner.busy:
            raise ContourTrackError("Learning is still going on. Wait for it to end, or cancel it.")
        done = len(cases.folder.read().done)

        def end(error: str | None, cancelled: bool) -> None:
            self._is_learning, self.problem = False, f"Nothing was learnt. {error}" if error else ""
            self._stopped_at = done if error or cancelled else 0
            if not (error or cancelled):
                self.drafting.cancel()  # its model may be the old one
                self._session.guard(self.start_what_is_due)
            self.progressed.emit()

        self._is_learning, self.problem = True, ""
        runner.start("Learning", _learning(cases), runner.after_shares(), end)

    def _take_draft(self, share: float) -> None:
        self.drafting.share = share
        self.progressed.emit()

    def _end_drafting(self, error: str | None, cancelled: bool) -> None:
        if error:
            self.problem = error
            self.progressed.emit()


def _learning(cases: Cases) -> Generator[float, None, None]:
    yield from learn_from_done(cases.folder)


def _drafting(cases: Cases) -> Generator[float, None, None]:
    """Which case is next may change with each draft."""
    with closing(draft_all(cases.folder)) as drafts:
        for share in drafts:
            cases.load_ahead()
            yield share
    cases.load_ahead()
