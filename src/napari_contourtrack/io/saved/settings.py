"""A method, a preset and settings, as a JSON file that people may edit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from napari_contourtrack.io.output import AnyPath, as_path
from napari_contourtrack.io.saved.document import Format
from napari_contourtrack.model.errors import ContourTrackError

SETTINGS = Format("contourtrack-settings", 1, "settings file")
_KEYS: dict[str, tuple[Any, str]] = {
    "method": (str, "a method's name"),
    "preset": (str | None, "a preset's name, or null"),
    "settings": (dict, 'names and values, as in {"particles": 100}'),
}


@dataclass(frozen=True)
class SavedSettings:
    """The arguments of `track` of the same names. The method checks `settings`, which are JSON values."""

    method: str = "adaptive"
    preset: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)


def save_settings(saved: SavedSettings, path: AnyPath, overwrite: bool = False) -> None:
    content = {"method": saved.method, "preset": saved.preset, "settings": dict(saved.settings)}
    SETTINGS.write_json(content, as_path(path), overwrite, indent=2)


def load_settings(path: AnyPath) -> SavedSettings:
    path = as_path(path)
    content = {key: value for key, value in SETTINGS.read_json(path).items() if key not in SETTINGS.stamp}
    for key, value in content.items():
        if key not in _KEYS:
            raise ContourTrackError(f'{path} has the unknown key "{key}". Put a method\'s settings under "settings".')
        if not isinstance(value, _KEYS[key][0]):
            raise ContourTrackError(f'In {path}, "{key}" cannot be {value!r}. Give {_KEYS[key][1]}.')
    return SavedSettings(**content)
