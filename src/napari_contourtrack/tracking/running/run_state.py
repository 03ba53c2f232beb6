"""Where a run stands: which frames are done, and the detections on those that are not."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from napari_contourtrack.io.saved.scratch import Scratch, Unreadable
from napari_contourtrack.io.saved.stored import StoredRecords
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.planning.passes import Pass
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.running.through_frames import ActivePass

Key = tuple[int, int]  # object and direction


class RunState:
    """In memory."""

    round_seconds = 0.2

    def __init__(self, project: Project) -> None:
        self.done = np.zeros(project.shape[0], bool)
        self._seen: dict[int, dict[Key, Detection]] = {}

    def begin(self, passes: list[Pass]) -> list[ActivePass]:
        """What is left of the run's passes."""
        return [ActivePass(each) for each in passes]

    def note(self, detections: Iterable[Detection]) -> None:
        for detection in detections:
            if not self.done[detection.frame]:  # a pass that had to start again sees frames twice
                self._seen.setdefault(detection.frame, {})[detection.obj, detection.direction] = detection

    def frames(self) -> list[int]:
        """Those that have detections."""
        return list(self._seen)

    def detections(self, frame: int) -> list[Detection]:
        return list(self._seen.get(frame, {}).values())

    def settle(self, frame: int) -> None:
        self.done[frame] = True
        self._seen.pop(frame, None)

    def checkpoint(self, advanced: list[ActivePass], ready: list[int]) -> None:
        """A round has ended. The detections on the `ready` frames are needed next."""

    def end(self) -> None:
        """The run is complete."""


class StoredRunState(RunState):
    """In a store, written at the end of every round. Only the detections that are needed next stay in memory."""

    round_seconds = 0.5

    def __init__(self, project: Project, records: StoredRecords, work: Work) -> None:
        super().__init__(project)
        self._project, self._work, self._scratch = project, work, Scratch(records)
        self._resumes = self._scratch.work() == work
        if self._resumes:
            self.done = self._scratch.done(len(self.done))
        self._written: dict[int, set[Key]] = {}
        self._unwritten: list[Detection] = []
        self._settled: list[int] = []

    def begin(self, passes: list[Pass]) -> list[ActivePass]:
        resumed = None
        if self._resumes:
            with suppress(Unreadable):  # then every pass has to see its frames again
                for detection in self._scratch.detections():
                    self._written.setdefault(detection.frame, set()).add((detection.obj, detection.direction))
                resumed = [rest for each in passes if (rest := self._resumed(each)).frames]
        if resumed is None:
            self._written.clear()
        self._scratch.begin(self._project, self._work, self.done, keep=resumed is not None)
        return super().begin(passes) if resumed is None else resumed

    def note(self, detections: Iterable[Detection]) -> None:
        detections = [detection for detection in detections if not self.done[detection.frame]]
        super().note(detections)
        self._unwritten += detections

    def frames(self) -> list[int]:
        return sorted({*self._seen, *self._written})

    def detections(self, frame: int) -> list[Detection]:
        at_hand = self._seen.get(frame, {})
        others = self._written.get(frame, set()).difference(at_hand)
        return [*at_hand.values(), *(self._scratch.detection(frame, *key) for key in others)]

    def settle(self, frame: int) -> None:
        super().settle(frame)
        self._written.pop(frame, None)
        self._settled.append(frame)

    def checkpoint(self, advanced: list[ActivePass], ready: list[int]) -> None:
        with self._scratch.checkpoint(self.done):
            self._scratch.drop_detections(self._settled)
            for detection in self._unwritten:
                self._scratch.keep_detection(detection.frame, detection.obj, detection.direction, detection)
                self._written.setdefault(detection.frame, set()).add((detection.obj, detection.direction))
            for each in advanced:
                self._scratch.keep_pass(each.left.number, each.state)
        self._seen = {frame: self._seen[frame] for frame in ready if frame in self._seen}
        self._unwritten, self._settled = [], []

    def end(self) -> None:
        self._scratch.end()

    def _resumed(self, planned: Pass) -> ActivePass:
        try:
            return ActivePass.resumed(planned, self._scratch.pass_at(planned.number))
        except Unreadable:
            return ActivePass(planned)


def run_state_of(project: Project, work: Work) -> RunState:
    records = project.records
    return StoredRunState(project, records, work) if isinstance(records, StoredRecords) else RunState(project)
