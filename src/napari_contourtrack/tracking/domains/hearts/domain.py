"""The hooks of a beating heart."""

from collections.abc import Mapping
from statistics import fmean

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.domains.domain import Domain, Extent
from napari_contourtrack.tracking.domains.hearts.base import Wall, beyond_neck
from napari_contourtrack.tracking.domains.hearts.contrast import is_seen
from napari_contourtrack.tracking.domains.hearts.ends import End
from napari_contourtrack.tracking.domains.sections import Section, Sections

Ends = Mapping[int, tuple[End, ...]]  # by object
_LEFT_SHORTENING = (
    0.6  # against its narrowing: a sound left ventricle loses a fifth of its length, a third of its width
)


class Hearts(Domain):
    def overreach(self, volume: Sections, obj: int) -> list[int]:
        """The slices at either end on which a cavity has lost its wall or has narrowed, and so is the atrium."""
        drawn = [index for index in volume.slices if volume.drawn[index].get(obj)]
        wall = Wall.of(volume, obj, max(drawn, key=volume.areas(obj).__getitem__)) if drawn else None
        if wall is None:
            return []
        present = [(index, outline) for index in volume.slices if (outline := volume.solid(obj, index))]
        areas = volume.areas(obj)
        narrowed = (beyond_neck(areas, start) for start in (drawn[0], drawn[-1]))
        atrium = min(narrowed, key=len)  # none that lies within the drawn slices
        for inwards in present, present[::-1]:
            for index, outline in inwards:
                if index in drawn or not wall.is_open(volume, index, outline):
                    break
                atrium.append(index)
        return atrium

    def is_lost(self, volume: Sections, obj: int) -> bool:
        """A chamber does not vanish during a beat. A wall is lost with its cavity."""
        return not is_seen(volume, volume.rings[obj].inner if obj in volume.rings else obj)

    def ends(self, volume: Sections, objects: tuple[int, ...]) -> Ends:
        return {obj: tuple(end for side in (-1, 1) if (end := End.of(volume, obj, side))) for obj in objects}

    def extents(self, volume: Sections, ends: Ends, found: Mapping[Section, Outline]) -> dict[int, Extent]:
        limits = {obj: {-1: 0, 1: volume.slices[-1]} for obj in ends}
        for obj in sorted(ends, key=volume.rings.__contains__):
            limits[obj] |= {end.side: end.now(volume, _own(found, obj)) for end in ends[obj]}
            for base in (end for end in ends[obj] if obj == volume.heart.right_ventricle and not end.tip):
                sunk = base.sunk(_shortening(volume, ends, found))
                if sunk != base.last and (limits[obj][base.side] - sunk) * base.side > 0:
                    limits[obj][base.side] = sunk
            if obj in volume.rings:  # a wall ends with its cavity, except where it closes over a tip
                cavity = volume.rings[obj].inner
                limits[obj] |= {end.side: limits[cavity][end.side] for end in ends.get(cavity, ()) if not end.tip}
        extents = {}
        for obj, limit in limits.items():
            slices = range(limit[-1], limit[1] + 1)
            extents[obj] = Extent(slices, tuple(end.last for end in ends[obj] if end.last + end.side in slices))
        return extents


def _own(found: Mapping[Section, Outline], obj: int) -> dict[int, Outline]:
    return {index: outline for (other, index), outline in found.items() if other == obj}


def _shortening(volume: Sections, ends: Ends, found: Mapping[Section, Outline]) -> float:
    """Of the right ventricle. Its base looks like the atrium that takes its place, so narrowing has to tell.

    Both ventricles hang from one plane of valves, so the left has a say too.
    """
    shares = {volume.heart.right_ventricle: 1.0, volume.heart.cavity: _LEFT_SHORTENING}
    return fmean(
        share * ends[obj][0].narrowing(_own(found, obj)) for obj, share in shares.items() if obj and ends.get(obj)
    )
