"""The hooks of a beating heart."""

from collections.abc import Mapping

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.domains.domain import Domain, Extent
from napari_contourtrack.tracking.domains.hearts.base import Wall
from napari_contourtrack.tracking.domains.hearts.ends import End
from napari_contourtrack.tracking.domains.sections import Section, Sections

Ends = Mapping[int, tuple[End, ...]]  # by object


class Hearts(Domain):
    def overreach(self, volume: Sections, obj: int) -> list[int]:
        """The slices at either end on which a cavity has lost its wall, and so is the atrium."""
        drawn = [index for index in volume.slices if volume.drawn[index].get(obj)]
        wall = Wall.of(volume, obj, max(drawn, key=volume.areas(obj).__getitem__)) if drawn else None
        if wall is None:
            return []
        present = [(index, outline) for index in volume.slices if (outline := volume.solid(obj, index))]
        atrium = []
        for inwards in present, present[::-1]:
            for index, outline in inwards:
                if index in drawn or not wall.is_open(volume, index, outline):
                    break
                atrium.append(index)
        return atrium

    def ends(self, volume: Sections, objects: tuple[int, ...]) -> Ends:
        return {obj: tuple(end for side in (-1, 1) if (end := End.of(volume, obj, side))) for obj in objects}

    def extents(self, volume: Sections, ends: Ends, found: Mapping[Section, Outline]) -> dict[int, Extent]:
        limits = {obj: {-1: 0, 1: volume.slices[-1]} for obj in ends}
        for obj in sorted(ends, key=volume.rings.__contains__):
            own = {index: outline for (other, index), outline in found.items() if other == obj}
            limits[obj] |= {end.side: end.now(volume, own) for end in ends[obj]}
            if obj in volume.rings:  # a wall ends with its cavity, except where it closes over a tip
                cavity = volume.rings[obj].inner
                limits[obj] |= {end.side: limits[cavity][end.side] for end in ends.get(cavity, ()) if not end.tip}
        extents = {}
        for obj, limit in limits.items():
            slices = range(limit[-1], limit[1] + 1)
            extents[obj] = Extent(slices, tuple(end.last for end in ends[obj] if end.last + end.side in slices))
        return extents
