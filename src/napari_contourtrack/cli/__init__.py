"""The `contourtrack` command. It holds no tracking logic, and imports the rest late so that `--help` is quick."""

import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import typer

from napari_contourtrack.cli.clicks import with_commas
from napari_contourtrack.cli.commands import app
from napari_contourtrack.cli.messages import one_line, usage
from napari_contourtrack.model.errors import ContourTrackError

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit with 0, with 1 if the input was wrong or a stack of a batch failed, or with 2 if the command was."""
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):  # a console's code page may lack a letter of a file's name
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {one_line(message)}", file=sys.stderr)
        sys.exit(_run(with_commas(arguments) or ["--help"]))


def _run(arguments: list[str]) -> int:
    try:
        return app(arguments, prog_name="contourtrack", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except (ContourTrackError, MemoryError) as error:
        message, code = one_line(error), 1
    except Exception as error:
        if not hasattr(error, "format_message"):  # typer's usage errors have no public class
            raise
        message, code = usage(error.format_message()), 2
    print(f"Error: {message}", file=sys.stderr)
    return code
