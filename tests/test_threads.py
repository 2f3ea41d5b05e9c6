"""The pool of threads: all work is done once, and a failure reaches the caller."""

import pytest
from pyscf import lib

from pyscf_cgto.support.threads import pipeline, thread_map


@pytest.fixture(params=[1, 2, 5], autouse=True)
def threads(request):
    with lib.with_omp_threads(request.param):
        yield


def test_a_pipeline_consumes_each_item_once_even_inside_the_pool():
    def consumed(count):
        seen = []
        pipeline(seen.append, range(count))
        return sorted(seen)

    assert consumed(50) == list(range(50))
    assert thread_map(consumed, range(9)) == [list(range(count)) for count in range(9)]


@pytest.mark.parametrize("bad", [0, 7, 19])
def test_a_failure_on_either_side_of_a_pipeline_is_raised_and_frees_the_pool(bad):
    with pytest.raises(ZeroDivisionError):
        pipeline(lambda item: 1 / (item - bad), range(20))
    with pytest.raises(ZeroDivisionError):
        pipeline(lambda item: None, (1 / (item - bad) for item in range(20)))
    assert thread_map(abs, range(-9, 0)) == list(range(9, 0, -1))
