"""What the readers of stacks and of outlines share: one clear line for whatever goes wrong."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from napari_contourtrack.model.errors import ContourTrackError


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Name the file in any failure. Libraries meet a damaged file with every kind of exception."""
    try:
        if path.is_file() and not path.stat().st_size:
            raise ContourTrackError(f"{path.name} is empty. Copy or export it again.")
        yield
    except ContourTrackError:
        raise
    except FileNotFoundError as error:
        raise ContourTrackError(f"{error.filename or path} does not exist. Check the path.") from error
    except PermissionError as error:
        raise ContourTrackError(f"{path} may not be read. Check its permissions, or close what uses it.") from error
    except MemoryError as error:
        raise ContourTrackError(f"Reading {path.name} needs more memory than there is. Crop or split it.") from error
    except Exception as error:
        cause = " ".join(str(error).split())[:160].rstrip(".") or type(error).__name__
        cause = f"it lacks {cause}" if isinstance(error, KeyError) and cause.startswith("'") else cause
        raise ContourTrackError(
            f"{path.name} cannot be read as {kind} ({cause}). "
            "It may be cut short, damaged or of another type: copy or export it again."
        ) from error


def cut_short(path: Path) -> ContourTrackError:
    return ContourTrackError(f"{path.name} is cut short: it ends before its last frame. Copy or export it again.")


def possible_headers(lines: Iterable[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each line of a table under each delimiter: its number, the delimiter, and its cells in lower case."""
    for number, line in enumerate(lines):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            yield number, delimiter, [cell.strip().lower() for cell in cells]
