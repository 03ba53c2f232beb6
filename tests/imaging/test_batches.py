import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import truediv

import pytest

from napari_contourtrack.imaging.batches import alone, in_batches


def halved(number, times):
    for _ in range(times):
        number = yield partial(truediv, number, 2)
    return number


def inverse(number):
    try:
        return (yield partial(truediv, 1, number))
    except ZeroDivisionError:
        return None


@pytest.fixture
def start():
    with ThreadPoolExecutor(2) as pool:
        yield lambda call: pool.submit(call).result


def test_results_come_in_order_however_many_calls_each_takes(start):
    assert in_batches([halved(k, k % 4) for k in range(50)], start) == [k / 2 ** (k % 4) for k in range(50)]
    assert alone(halved(12, 2)) == 3 and in_batches([], start) == []


def test_an_error_goes_to_the_work_that_asked(start):
    assert in_batches([inverse(k) for k in (2, 0, 4)], start) == [0.5, None, 0.25]
    with pytest.raises(TypeError):
        alone(inverse("one"))


def test_only_the_calls_leave_the_calling_thread(start):
    def threads():
        other = yield threading.get_ident
        return threading.get_ident(), other

    here = threading.get_ident()
    assert all(own == here != other for own, other in in_batches([threads() for _ in range(20)], start))
