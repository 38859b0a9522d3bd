import pytest
from threadpoolctl import threadpool_limits

from riskmodels.blas import one_thread, pools


def counts():
    return [pool.get_num_threads() for pool in pools()]


def test_limits_that_overlap_as_on_two_threads_leave_the_count_as_it_was():
    with threadpool_limits(2):
        # SCS brings a BLAS that always has one thread.
        if 2 not in (before := counts()):
            pytest.skip("this BLAS has no threads to limit")
        first, second = one_thread(), one_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert set(counts()) == {1}
        second.__exit__(None, None, None)
        assert counts() == before
