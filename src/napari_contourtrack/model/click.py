"""A user's word on one point."""

from typing import NamedTuple

from napari_contourtrack.model.plane import Plane, Voxel


class Click(NamedTuple):
    """The pixel at `row` and `column` of `frame` is part of the object if `inside`, and otherwise is not."""

    obj: int
    frame: int
    row: int
    column: int
    inside: bool

    @property
    def voxel(self) -> Voxel:
        return self.frame, self.row, self.column

    @property
    def side_planes(self) -> tuple[Plane, Plane]:
        """The two side views that it lies on."""
        return Plane(1, self.row), Plane(2, self.column)
