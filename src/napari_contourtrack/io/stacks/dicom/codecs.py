"""A decoder plugin for pydicom, whose own for lossless and 12-bit JPEG need libraries that are hard to install."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from pydicom import pixels, uid

DECODER_DEPENDENCIES = dict.fromkeys([uid.JPEGLossless, uid.JPEGLosslessSV1, uid.JPEGExtended12Bit], ("imagecodecs",))


def register() -> None:
    for syntax in DECODER_DEPENDENCIES:
        with suppress(ValueError):  # it is there already
            pixels.get_decoder(syntax).add_plugin("contourtrack", (__name__, "decode"))


def is_available(syntax: str) -> bool:
    return syntax in DECODER_DEPENDENCIES


def decode(source: bytes, runner: Any) -> bytes:
    import imagecodecs

    # Colours stay as they are stored, since pydicom converts them by the header.
    space = "RGB" if runner.photometric_interpretation == "RGB" else "YCbCr"
    colours: dict[str, Any] = {"colorspace": space, "outcolorspace": space} if runner.samples_per_pixel == 3 else {}
    try:
        frame = imagecodecs.jpeg8_decode(source, **colours)
    except imagecodecs.Jpeg8Error:  # some scanners write tables that libjpeg refuses
        frame = imagecodecs.jpegsof3_decode(source)
    if colours:
        runner.set_option("planar_configuration", 0)
    return frame.astype(f"<u{runner.bits_allocated // 8}").tobytes()
