"""What all saved formats share: a name, a version, and one clear line when a file is not what it should be."""

import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from struct import error as StructError
from typing import Any

from napari_contourtrack.io.outlines import holds_outlines
from napari_contourtrack.io.output import replacing
from napari_contourtrack.io.stacks.formats import format_of
from napari_contourtrack.model.errors import ContourTrackError

_LARGEST_JSON = 2**29
# What making sense of damaged content raises.
DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError, StructError, zlib.error)


@dataclass(frozen=True)
class Format:
    """`what` is the user's word for such a file. `version` is the newest, and the one that is written."""

    name: str
    version: int
    what: str

    @property
    def stamp(self) -> dict[str, Any]:
        return {"format": self.name, "version": self.version}

    def check(self, stamp: Any, path: Path) -> None:
        if not isinstance(stamp, Mapping) or stamp.get("format") != self.name:
            raise self.wrong_type(path)
        version = stamp.get("version")
        if not isinstance(version, int) or version < 1:
            raise ContourTrackError(f"{path} has the version {version!r}. Give a whole number, such as {self.version}.")
        if version > self.version:
            raise ContourTrackError(
                f"{path} is a {self.what} of format version {version}, and this napari-contourtrack reads up to "
                f"version {self.version}. Upgrade to a newer napari-contourtrack."
            )

    def wrong_type(self, path: Path) -> ContourTrackError:
        return ContourTrackError(f"{path} is not a {self.what}. Choose one that napari-contourtrack has saved.")

    def damaged(self, path: Path) -> ContourTrackError:
        return ContourTrackError(f"The {self.what} {path} is damaged or cut short. Copy it again, or use a backup.")

    @contextmanager
    def reading(self, path: Path) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise ContourTrackError(f"There is no {self.what} at {path}. Check the path.") from None
        except OSError as error:
            raise ContourTrackError(f"Cannot read {path}: {error.strerror}. Choose a {self.what}.") from None
        except DAMAGE as error:
            raise self.damaged(path) from error

    def read_json(self, path: Path) -> dict[str, Any]:
        with self.reading(path):
            if path.stat().st_size > _LARGEST_JSON:
                raise self.wrong_type(path)
            text = path.read_bytes()
            try:
                content: dict[str, Any] = json.loads(text)  # it detects UTF-16 and byte-order marks
            except ValueError as error:
                if self.name.encode() not in text:
                    raise self.wrong_type(path) from None
                where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
                raise ContourTrackError(
                    f"The {self.what} {path} is not valid JSON{where}. Mend it there, or save it again."
                ) from None
        self.check(content, path)
        return content

    def write_json(self, content: Mapping[str, Any], path: Path, overwrite: bool, indent: int | None = None) -> None:
        text = json.dumps(self.stamp | dict(content), indent=indent, default=lambda array: array.tolist())
        self.write(f"{text}\n".encode(), path, overwrite)

    def write(self, content: bytes, path: Path, overwrite: bool) -> None:
        self.refuse_input(path)
        with replacing(path, overwrite) as draft:
            draft.write_bytes(content)

    def refuse_input(self, path: Path) -> None:
        if self._is_an_input(path):
            raise ContourTrackError(f"{path} holds images or outlines, and is never replaced. Choose another name.")

    def _is_an_input(self, path: Path) -> bool:
        """These files belong to no project that would know its inputs, so the kind of file has to tell."""
        path = Path(os.path.realpath(path))
        if any(map(format_of, path.parents)):  # within a Zarr
            return True
        return path.exists() and bool(path.stat().st_size) and bool(format_of(path) or holds_outlines(path))
