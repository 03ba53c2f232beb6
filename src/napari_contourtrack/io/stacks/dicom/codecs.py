"""A decoder plugin for pydicom, whose own for the kinds of JPEG in hospitals each need a further library."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from pydicom import pixels, uid

_JPEG = (uid.JPEGLossless, uid.JPEGLosslessSV1, uid.JPEGExtended12Bit)
_JPEG_LS = (uid.JPEGLSLossless, uid.JPEGLSNearLossless)
_JPEG_2000 = (uid.JPEG2000Lossless, uid.JPEG2000, uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL, uid.HTJ2K)
DECODER_DEPENDENCIES = dict.fromkeys([*_JPEG, *_JPEG_LS, *_JPEG_2000], ("imagecodecs",))


def register() -> None:
    for syntax in DECODER_DEPENDENCIES:
        with suppress(ValueError):  # it is there already
            pixels.get_decoder(syntax).add_plugin("contourtrack", (__name__, "decode"))


def is_available(syntax: str) -> bool:
    return syntax in DECODER_DEPENDENCIES


def decode(source: bytes, runner: Any) -> bytes:
    import imagecodecs

    if runner.transfer_syntax in _JPEG_LS:
        frame = imagecodecs.jpegls_decode(source)
    elif runner.transfer_syntax in _JPEG_2000:
        frame = imagecodecs.jpeg2k_decode(source, planar=False)
    else:
        frame = _jpeg(source, runner)
    if runner.samples_per_pixel > 1:
        runner.set_option("planar_configuration", 0)
    return frame.astype(f"<u{runner.bits_allocated // 8}").tobytes()


def _jpeg(source: bytes, runner: Any) -> Any:
    import imagecodecs

    # Colours stay as they are stored, since pydicom converts them by the header.
    space = "RGB" if runner.photometric_interpretation == "RGB" else "YCbCr"
    colours: dict[str, Any] = {"colorspace": space, "outcolorspace": space} if runner.samples_per_pixel == 3 else {}
    try:
        return imagecodecs.jpeg8_decode(source, **colours)
    except imagecodecs.Jpeg8Error:  # some scanners write tables that libjpeg refuses
        return imagecodecs.jpegsof3_decode(source)
