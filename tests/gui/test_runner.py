import subprocess
import sys

COLLECTED = """
import gc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from qtpy.QtCore import QCoreApplication, QObject

from napari_contourtrack.gui.runner import debounced

def waiting(name):
    owner = QObject()
    owner.itself = owner  # a cycle, like that of a session and its viewer
    debounced(owner, 0, partial(print, name)).start()
    return owner

application = QCoreApplication([])
gc.disable()
kept = waiting("kept")
waiting("dropped")
ThreadPoolExecutor().submit(gc.collect).result()
application.processEvents()
"""


def test_a_timer_does_nothing_once_another_thread_has_collected_its_owner():
    run = subprocess.run([sys.executable, "-c", COLLECTED], capture_output=True, text=True)
    assert (run.returncode, run.stdout.split()) == (0, ["kept"]), run.stderr
