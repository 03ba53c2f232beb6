"""What the values of an infrared picture mean: their unit, which end is cold, and the colours to show them in."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

COLD_CLOUD_K = 235.0  # the usual bound of deep convective cloud
_COLDEST_K, _WARMEST_K = 150.0, 350.0
_WARM_SURFACE_K = 256.0  # the warm end lies above this, and so above any byte
_STEFAN_BOLTZMANN = 5.670374e-8

# As forecasters look at infrared: grey up to high cloud, then a colour for each step colder. By kelvin.
# The usual blues are left out, since the first object's outline would not show among them.
_COLOURS = {
    180: "#ffffff",
    190: "#c828c8",
    200: "#dc1e1e",
    212: "#f0e61e",
    225: "#28a032",
    242: "#0f4619",
    244: "#c8c8c8",
    310: "#000000",
}


@dataclass(frozen=True)
class Scale:
    """A unit whose values rise with the brightness temperature. `at` gives the value for one in kelvin."""

    unit: str
    at: Callable[[float], float]
    quantity: str = "Brightness temperature"

    @property
    def cold_cloud(self) -> float:
        return round(self.at(COLD_CLOUD_K), 2)

    @property
    def lowest_valid(self) -> float:
        """No cloud is colder."""
        return self.at(_COLDEST_K)

    @property
    def colours(self) -> dict[float, str]:
        """By value, rising."""
        return {self.at(kelvin): colour for kelvin, colour in _COLOURS.items()}


def _longwave_flux(kelvin: float) -> float:
    """By the regression of Ohring, Gruber and Ellingson (1984) for a window channel."""
    return _STEFAN_BOLTZMANN * (kelvin * (1.228 - 1.106e-3 * kelvin)) ** 4


KELVIN = Scale("K", float)
_SCALES = {
    r"(deg(rees?)?|°)?(k|kelvins?)": KELVIN,
    r"(deg(rees?)?|°)?(c|celsius)": Scale("°C", lambda kelvin: kelvin - 273.15),
    r"w(atts?)?(m-2|/m2|m⁻²|/m²)": Scale("W m⁻²", _longwave_flux, "Outgoing longwave flux"),
}


def scale_named(unit: str | None) -> Scale | None:
    plain = re.sub(r"[\s_.*^]", "", (unit or "").lower())
    return next((scale for spelling, scale in _SCALES.items() if re.fullmatch(spelling, plain)), None)


def scale_of(unit: str | None, values: np.ndarray) -> Scale | None:
    """By the unit that the file names. Only where it names none do some values tell whether they are kelvin."""
    return scale_named(unit) if unit else KELVIN if in_kelvin(values) else None


def in_kelvin(values: np.ndarray) -> bool:
    """Whether values of some stretch of sky are brightness temperatures. A few may be codes for missing ones."""
    if not len(values := values[np.isfinite(values)]):
        return False
    cold, warm = np.percentile(values, (25, 99.5))
    return bool(cold > _COLDEST_K and _WARM_SURFACE_K < warm < _WARMEST_K)


def cold_is_high(sky: np.ndarray, storm: np.ndarray, unit: str | None = None) -> bool:
    """From the values around a storm and within its outline. Most pictures show cold cloud bright; kelvin is low.

    The storm is colder than its surroundings. If its centre lies bare, cold cloud is still the long tail.
    """
    if scale_of(unit, sky):
        return False
    sky, storm = (values[np.isfinite(values)].astype(float) for values in (sky, storm))
    return not len(storm) or bool(storm.mean() - sky.mean() + 2 * (sky.mean() - np.median(sky)) >= 0)


def infrared_scale(unit: str | None, values: np.ndarray) -> Scale | None:
    """That of values which hold both cold cloud and a warm surface, and so are a satellite's."""
    if not (scale := scale_of(unit, values)) or not (unit or values.dtype.kind == "f") or not np.isfinite(values).any():
        return None
    cold, usual = np.nanpercentile(values, (0.5, 75))
    return scale if scale.lowest_valid < cold < scale.cold_cloud and usual > scale.at(_WARM_SURFACE_K) else None
