"""A model hub on this machine, which serves two small files in place of SAM 2's."""

import hashlib
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from napari_contourtrack.networks.sam import files
from tests.sam import REAL_IS_INSTALLED

SERVED = {files.CONFIGURATION: b"{}", files.WEIGHTS: bytes(range(256)) * 40}


class Hub(ThreadingHTTPServer):
    """`fault` is None, "cut off" or "damaged". The weights' second half waits until `open` is set."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.asked, self.fault, self.open = [], None, threading.Event()
        self.open.set()


class _Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self._begin()

    def do_GET(self):
        content, fault = self._begin(), self.server.fault
        if not self.path.endswith(files.WEIGHTS):
            self.wfile.write(content)
            return
        half = len(content) // 2
        with suppress(ConnectionError):
            self.wfile.write(bytes(half) if fault == "damaged" else content[:half] * (fault != "cut off"))
            self.server.open.wait(60)
            self.wfile.write(content[half:] * (fault != "cut off"))

    def _begin(self):
        self.server.asked.append(self.path)
        content = SERVED[self.path.rpartition("/")[2]]
        self.send_response(200)
        self.send_header("X-Repo-Commit", files.REVISION)
        self.send_header("ETag", hashlib.sha256(content).hexdigest())
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        return content

    def log_message(self, *_):
        pass


@contextmanager
def local_hub(folder):
    """SAM 2 is installed, none of its files is here yet, and the hub's client asks this server for them."""
    constants = pytest.importorskip("huggingface_hub.constants")
    hub, sleep = Hub(), time.sleep
    threading.Thread(target=hub.serve_forever, args=[0.01], daemon=True).start()
    address = f"http://127.0.0.1:{hub.server_port}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(constants, "ENDPOINT", address)
        patch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", address + "/{repo_id}/resolve/{revision}/{filename}")
        patch.setattr(constants, "HF_HUB_CACHE", str(folder / "cache"))
        patch.setattr(constants, "HF_HUB_OFFLINE", False)
        patch.setattr(constants, "DOWNLOAD_CHUNK_SIZE", 1024)
        patch.setattr(time, "sleep", lambda seconds: sleep(min(seconds, 0.01)))  # between the client's own retries
        patch.setattr(files, "is_installed", REAL_IS_INSTALLED)
        patch.setattr(files, "BYTES", len(SERVED[files.WEIGHTS]))
        patch.setattr(files, "SHA256", hashlib.sha256(SERVED[files.WEIGHTS]).hexdigest())
        patch.setattr(files, "_folder_note", lambda: folder / "settings" / "folder.txt")
        patch.delenv(files.FOLDER_VARIABLE, raising=False)
        try:
            yield hub
        finally:
            hub.open.set()
            hub.shutdown()
            hub.server_close()


def own_folder(path):
    path.mkdir()
    for name, content in SERVED.items():
        (path / name).write_bytes(content)
    return path
