import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from napari_contourtrack.imaging.turns import in_turn, out_of_turn


def take_turn(taken):
    with in_turn():
        taken.set()


def test_a_thread_gets_its_turn_only_during_the_long_call_of_another():
    def first():
        with in_turn(), in_turn(), in_turn(False):
            pool.submit(take_turn, taken)
            before = taken.wait(0.05)
            with out_of_turn():
                return before, taken.wait(60)

    taken = threading.Event()
    with ThreadPoolExecutor(2) as pool:
        assert pool.submit(first).result() == (False, True)


def test_an_error_passes_the_turn_on():
    def failing():
        with in_turn(), out_of_turn():
            raise OSError

    with ThreadPoolExecutor(1) as pool, pytest.raises(OSError):
        pool.submit(failing).result()
    threading.Thread(target=take_turn, args=[taken := threading.Event()], daemon=True).start()
    assert taken.wait(60)
