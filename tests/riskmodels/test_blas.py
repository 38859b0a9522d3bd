import pytest
from threadpoolctl import threadpool_limits

from riskmodels.blas import one_thread, pools


def most_threads():
    # SCS brings a BLAS that always has one.
    return max((pool.get_num_threads() for pool in pools()), default=1)


def test_limits_that_overlap_as_on_two_threads_leave_the_count_as_it_was():
    with threadpool_limits(2):
        if most_threads() != 2:
            pytest.skip("this BLAS has no threads to limit")
        first, second = one_thread(), one_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert most_threads() == 1
        second.__exit__(None, None, None)
        assert most_threads() == 2
