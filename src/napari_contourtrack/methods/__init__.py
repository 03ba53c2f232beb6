"""The tracking methods by name. Each is imported when it is first used."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from importlib import import_module
from typing import Any

from pydantic import ValidationError

from napari_contourtrack.methods.protocol import Method, Settings
from napari_contourtrack.methods.published import PaperSettings
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.presets import PRESETS
from napari_contourtrack.model.project import Project

# name: "module:attribute", where the attribute is a `Method`
METHODS = {
    "adaptive": f"{__name__}.adaptive:METHOD",
    "level-set-prior": f"{__name__}.level_set_prior:METHOD",
    "level-set-flow": f"{__name__}.level_set_flow:METHOD",
    "spline-cues": f"{__name__}.spline_cues:METHOD",
    "spline-metropolis": f"{__name__}.spline_metropolis:METROPOLIS",
    "spline-condensation": f"{__name__}.spline_metropolis:CONDENSATION",
    "sam2": f"{__name__}.sam2:METHOD",
}


def find_method(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise ContourTrackError(f"There is no method {name!r}. {_choices(name, METHODS)}")
    module, attribute = METHODS[name].split(":")
    method: Method = getattr(import_module(module), attribute)
    return method


def settings_model(method: str = "adaptive") -> type[Settings]:
    """The pydantic model of a method's settings, with each one's default, range and description."""
    return find_method(method).settings


def resolve_settings(name: str, preset: str | None, settings: Settings | Mapping[str, Any] | None = None) -> Settings:
    """The method's defaults, overridden by the preset or the published form, and then by what the user set.

    Only the last count as set in the result, whatever their values, so it can be resolved again for another preset.
    """
    method = find_method(name)
    if preset is not None and preset not in PRESETS:
        raise ContourTrackError(f"There is no preset {preset!r}. {_choices(preset, PRESETS)}")
    if isinstance(settings, method.settings):
        settings = settings.chosen
    if not isinstance(settings, Mapping | None):
        raise ContourTrackError(
            f"{type(settings).__name__} does not hold settings of {name!r}. "
            f"Give a dict, or an instance of settings_model({name!r})."
        )
    fields = method.settings.model_fields
    for key in settings or {}:
        if key not in fields:
            raise ContourTrackError(f"The method {name!r} has no setting {key!r}. {_choices(key, fields)}")
    try:
        resolved = method.settings(**{**method.settings_of(preset), **(settings or {})})
        if isinstance(resolved, PaperSettings) and resolved.published:
            resolved = method.settings(**{"whole_volume": False, **resolved.as_published, **(settings or {})})
    except ValidationError as error:
        first = error.errors()[0]
        what = f"The setting {first['loc'][0]!r} cannot be {first['input']!r}" if first["loc"] else "The settings clash"
        raise ContourTrackError(f"{what}. {first['msg']}.") from None
    return resolved.with_chosen(settings or ())


def settings_of(project: Project) -> Settings:
    """As `resolve_settings` gave them. The preset speaks for those that the method has gained since."""
    settings = resolve_settings(project.method, project.preset, project.settings)
    if project.chosen is not None:
        return settings.with_chosen(project.chosen)
    # An older file does not say what the user set. Whatever differs from the preset must have been.
    published = {"published": True} if project.settings.get("published") else {}
    usual = resolve_settings(project.method, project.preset, published)
    return settings.with_chosen([*published, *(name for name, value in settings if value != getattr(usual, name))])


def uses_network(preset: str | None) -> bool:
    """Whether the default method does with this preset, so that a model has something to learn."""
    return bool(resolve_settings("adaptive", preset).model_dump()["network"])


def _choices(given: object, known: Iterable[str]) -> str:
    close = get_close_matches(str(given), list(known), n=1)
    return (f"Did you mean {close[0]!r}? " if close else "") + f"Choose from: {', '.join(known)}."
