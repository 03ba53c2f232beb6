"""Keyframes together with what is known of their objects, as they come from a file or a result."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from napari_contourtrack.model.division import Division
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.outline import Outline


class Outlines(dict[int, dict[int, Outline | None]]):
    """{frame: {object: outline, or None if it is absent}}. `track` and `retrack` take over its names and colours.

    Attributes:
        files: What it was read from, which no export or save then replaces.
        divisions: Those that were stated or confirmed, by mother. `track` takes these over too.
    """

    def __init__(
        self,
        frames: Mapping[int, dict[int, Outline | None]] | None = None,
        legend: Legend | None = None,
        files: Iterable[Path] = (),
        divisions: Mapping[int, Division] | None = None,
    ) -> None:
        super().__init__(frames or {})
        self.legend, self.files = legend or Legend(), tuple(files)
        self.divisions = dict(divisions or {})

    @property
    def names(self) -> dict[int, str]:
        return dict(self.legend.names)

    @property
    def colours(self) -> dict[int, str]:
        return dict(self.legend.colours)
