"""The places at which later stages take part in a run."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import Reader


@dataclass(frozen=True)
class Afterwards:
    """
    Attributes:
        revised: The objects whose records `run` replaces. Until then they are provisional, so that a run that was
            stopped is not taken for finished.
        run: Follows the passes. It yields frames, as they do.
        at_time: In a series, it is given each time once objects have first been tracked there, and those objects.
            It returns whether it has changed their records.
    """

    revised: Collection[int] = ()
    run: Callable[[Reader, Mapper], Iterable[int]] = lambda reader, mapper: ()
    at_time: Callable[[int, Collection[int], Reader, Mapper], bool] = lambda time, objects, reader, mapper: False
