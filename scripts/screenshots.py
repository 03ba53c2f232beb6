"""Pictures of widgets, as small files: still ones, and films that show the pointer and a caption."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from qtpy.QtCore import QEvent, QPoint, QRect, Qt
from qtpy.QtGui import QImage
from qtpy.QtWidgets import QApplication, QLabel, QWidget

from tests.gui.user import pause

ACCENTS = bytes.fromhex("00b4e6 e6a000 ffb000 e6465a 3c78f0 3cdc64")  # too few pixels to earn a place in a palette
ARROW = np.array([(0, 0), (0, 30), (7, 23.5), (12, 35), (17, 33), (12, 21.5), (21, 21.5)])
CAPTION_STYLE = "background: #ffffff; color: #14171c; font-size: 32px; font-weight: bold;"
CAPTION_HEIGHT = 58


def grab(widget: QWidget) -> Image.Image:
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # as a running event loop would
    picture = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = picture.constBits().asstring(picture.sizeInBytes())
    return Image.frombytes("RGBA", (picture.width(), picture.height()), pixels).convert("RGB")


def save(picture: Image.Image, path: Path) -> None:
    _reduced(picture, _palette_of([picture])).save(path, optimize=True)


class Film:
    """Of an `area` of the window."""

    def __init__(self, window: QWidget, area: QRect) -> None:
        self._window, self._area = window, area
        self._frames: list[tuple[Image.Image, int]] = []
        self._caption = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self._caption.setStyleSheet(CAPTION_STYLE)
        self._caption.setFixedSize(area.width(), CAPTION_HEIGHT)

    def say(self, caption: str) -> None:
        self._caption.setText(caption)

    def keep(self, milliseconds: int, pointer: QPoint | None = None) -> None:
        """The window as it is now. `pointer` is a place in it."""
        pause(0.2)
        shown, area = grab(self._window), self._area
        if pointer is not None:
            corners = (ARROW + (pointer.x(), pointer.y())).ravel().tolist()
            ImageDraw.Draw(shown).polygon(corners, fill="white", outline="black", width=2)
        picture = Image.new("RGB", (area.width(), area.height() + CAPTION_HEIGHT))
        picture.paste(shown, (-area.left(), CAPTION_HEIGHT - area.top()))
        picture.paste(grab(self._caption))
        self._frames.append((picture, milliseconds))

    def save(self, path: Path) -> None:
        pictures, durations = zip(*self._frames, strict=True)
        palette = _palette_of(list(pictures[::3]))
        first, *rest = (_reduced(picture, palette) for picture in pictures)
        first.save(path, save_all=True, append_images=rest, duration=durations, loop=0)


def _palette_of(pictures: list[Image.Image]) -> Image.Image:
    """Rare colours, such as an outline's, count as much as the background's."""
    colours = np.array(sorted({rgb for picture in pictures for _, rgb in picture.getcolors(2**24)}), np.uint8)
    found = [*ACCENTS, *Image.fromarray(colours[None]).quantize(194).getpalette()[:582]]
    common = [shade for _, rgb in sorted(pictures[0].getcolors(2**24), reverse=True)[:16] for shade in rgb]
    greys = np.linspace(0, 255, 40).astype(int).repeat(3).tolist()
    palette = Image.new("P", (1, 1))
    palette.putpalette(common + greys + found)
    return palette


def _reduced(picture: Image.Image, palette: Image.Image) -> Image.Image:
    return picture.quantize(palette=palette, dither=Image.Dither.NONE)
