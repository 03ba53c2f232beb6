"""Track drawn outlines through image stacks. The public interface is the names in `__all__`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from napari_contourtrack import samples
    from napari_contourtrack.io.outlines import read_outlines
    from napari_contourtrack.io.placing import place
    from napari_contourtrack.io.stacks import open_stack
    from napari_contourtrack.io.stacks.series import open_series
    from napari_contourtrack.learning.learn import learn
    from napari_contourtrack.methods import settings_model
    from napari_contourtrack.methods.clicks import segment
    from napari_contourtrack.methods.snap import snap
    from napari_contourtrack.model.errors import ContourTrackError
    from napari_contourtrack.model.outline import Outline
    from napari_contourtrack.model.series import Series
    from napari_contourtrack.model.stack import Stack
    from napari_contourtrack.study.study import Study
    from napari_contourtrack.tracking.cells.similar import find_similar
    from napari_contourtrack.tracking.cloud_systems import cloud_systems
    from napari_contourtrack.tracking.compare import compare
    from napari_contourtrack.tracking.link import link
    from napari_contourtrack.tracking.load import load, save_library
    from napari_contourtrack.tracking.model import Model
    from napari_contourtrack.tracking.result import Result
    from napari_contourtrack.tracking.review import review
    from napari_contourtrack.tracking.series_result import SeriesResult
    from napari_contourtrack.tracking.track import track
    from napari_contourtrack.tracking.track_volumes import track_volumes

__all__ = [
    "ContourTrackError",
    "Model",
    "Outline",
    "Result",
    "Series",
    "SeriesResult",
    "Stack",
    "Study",
    "cloud_systems",
    "compare",
    "find_similar",
    "learn",
    "link",
    "load",
    "open_series",
    "open_stack",
    "place",
    "read_outlines",
    "review",
    "samples",
    "save_library",
    "segment",
    "settings_model",
    "snap",
    "track",
    "track_volumes",
]

# Each is imported when first used, so that napari's start and `contourtrack --help` stay quick.
_HOMES = {
    "ContourTrackError": "model.errors",
    "Model": "tracking.model",
    "Outline": "model.outline",
    "Result": "tracking.result",
    "Series": "model.series",
    "SeriesResult": "tracking.series_result",
    "Stack": "model.stack",
    "Study": "study.study",
    "cloud_systems": "tracking.cloud_systems",
    "compare": "tracking.compare",
    "find_similar": "tracking.cells.similar",
    "learn": "learning.learn",
    "link": "tracking.link",
    "load": "tracking.load",
    "open_series": "io.stacks.series",
    "open_stack": "io.stacks",
    "place": "io.placing",
    "read_outlines": "io.outlines",
    "review": "tracking.review",
    "save_library": "tracking.load",
    "segment": "methods.clicks",
    "settings_model": "methods",
    "snap": "methods.snap",
    "track": "tracking.track",
    "track_volumes": "tracking.track_volumes",
}


def __getattr__(name: str) -> Any:
    if name == "samples":
        return import_module(f"{__name__}.samples")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
