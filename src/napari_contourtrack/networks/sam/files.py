"""Where SAM 2's files are: in a folder that the user names, or in the model hub's cache, to which they are fetched."""

from __future__ import annotations

import hashlib
import io
import os
import threading
from collections.abc import Callable, Generator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import platformdirs

from napari_contourtrack.model.errors import ContourTrackError

REPOSITORY, REVISION = "facebook/sam2.1-hiera-tiny", "de431c4043854a71d8101e17995dfe596bf101a5"
LICENCE = "Apache 2.0"
CONFIGURATION, WEIGHTS = "config.json", "model.safetensors"
BYTES, SHA256 = 155_908_064, "48c14467e5cf9e51870511feb72c89688e82dd74523142c0538b663e193ac2a7"
FOLDER_VARIABLE = "CONTOURTRACK_SAM2_FOLDER"

_PACKAGES = "huggingface_hub", "onnx", "safetensors"
_BY_HAND = (
    f"save {CONFIGURATION} and {WEIGHTS} from https://huggingface.co/{REPOSITORY} in a folder, "
    f"and name it in the environment variable {FOLDER_VARIABLE}"
)
_REPORT_EVERY = 0.1  # seconds
_FETCHING = threading.Lock()


def is_installed() -> bool:
    """Whether the extra is. It imports none of it."""
    return all(find_spec(name) for name in _PACKAGES)


def local_folder() -> Path | None:
    """None if the files have yet to be downloaded. It never touches the network."""
    if not is_installed():
        raise ContourTrackError(
            'SAM 2 is not installed. Run pip install "napari-contourtrack[sam]", or choose another method.'
        )
    if named := os.environ.get(FOLDER_VARIABLE):
        folder = Path(named).expanduser()
        if missing := _missing_from(folder):
            raise ContourTrackError(f"SAM 2's folder {folder} has no {missing}. To use a folder, {_BY_HAND}.")
        return folder
    return _remembered_folder() or _cached_folder()


def remember_folder(folder: Path) -> None:
    """Use the files in `folder` from now on, in any process of this user, for as long as they are there."""
    if missing := _missing_from(folder):
        raise ContourTrackError(
            f"The folder {folder} has no {missing}. Choose one that holds {CONFIGURATION} and {WEIGHTS} "
            f"from https://huggingface.co/{REPOSITORY}."
        )
    _folder_note().parent.mkdir(parents=True, exist_ok=True)
    _folder_note().write_bytes(os.fsencode(folder.resolve()))


def model_folder(progress: Callable[[int], None] | None = None) -> Path:
    """The files are downloaded if need be. `progress` is told the bytes so far, and may raise an error to stop."""
    with _FETCHING:
        return local_folder() or _downloaded(progress)


def downloading() -> Generator[float, None, None]:
    """Yields the share that has arrived, also while nothing does. Closing it stops the download."""
    arrived, errors, stopped = 0, list[Exception](), threading.Event()

    def progress(count: int) -> None:
        nonlocal arrived
        arrived = count
        if stopped.is_set():
            raise ContourTrackError("The download was cancelled.")

    def download() -> None:
        try:
            model_folder(progress)
        except Exception as error:
            errors.append(error)

    # A daemon, since a server that has stopped answering must not keep the program from ending.
    thread = threading.Thread(target=download, name="contourtrack download", daemon=True)
    thread.start()
    try:
        while thread.is_alive():
            thread.join(_REPORT_EVERY)
            yield min(arrived / BYTES, 1)
    finally:
        stopped.set()
    if errors:
        raise errors[0]


def _missing_from(folder: Path) -> str | None:
    return next((name for name in (CONFIGURATION, WEIGHTS) if not (folder / name).is_file()), None)


def _folder_note() -> Path:
    return platformdirs.user_config_path("napari-contourtrack") / "sam2-folder.txt"


def _remembered_folder() -> Path | None:
    if not _folder_note().is_file():
        return None
    folder = Path(os.fsdecode(_folder_note().read_bytes().strip()))
    return None if _missing_from(folder) else folder


def _cached_folder() -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    found = [try_to_load_from_cache(REPOSITORY, name, revision=REVISION) for name in (CONFIGURATION, WEIGHTS)]
    return Path(found[0]).parent if isinstance(found[0], str) and isinstance(found[1], str) else None


def _downloaded(progress: Callable[[int], None] | None) -> Path:
    from huggingface_hub import hf_hub_download

    bar = _reporting_bar(progress) if progress else None
    try:
        hf_hub_download(REPOSITORY, CONFIGURATION, revision=REVISION)
        path = Path(hf_hub_download(REPOSITORY, WEIGHTS, revision=REVISION, tqdm_class=bar))
    except ContourTrackError:
        raise
    except Exception as error:  # the client's own, its HTTP library's and the disk's have no common base
        raise ContourTrackError(
            f"SAM 2's weights ({BYTES / 1e6:.0f} MB) could not be downloaded: {_cause_of(error)}. "
            f"Check the connection and the free disk space, and try again. To work offline, {_BY_HAND}."
        ) from error
    with path.open("rb") as file:
        intact = hashlib.file_digest(file, "sha256").hexdigest() == SHA256
    if not intact:
        for damaged in path.resolve(), path:  # the cache keeps a file and a link to it
            damaged.unlink(missing_ok=True)
        raise ContourTrackError(f"SAM 2's weights arrived damaged, and were deleted. Try again, or {_BY_HAND}.")
    return path.parent


def _cause_of(error: BaseException) -> str:
    """The first sentence. The client wraps a failed connection in an error that speaks only of its cache."""
    error = error.__cause__ or error
    return str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".") or type(error).__name__


def _reporting_bar(progress: Callable[[int], None]) -> Any:
    from tqdm import tqdm

    class Reporting(tqdm):
        def __init__(self, *arguments: Any, **options: Any) -> None:
            options.pop("name", None)  # the hub's own bars take one
            super().__init__(*arguments, **options | {"file": io.StringIO(), "disable": False})

        def update(self, count: float | None = 1) -> None:
            super().update(count)
            progress(int(self.n))

    return Reporting
