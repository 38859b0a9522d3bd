"""The threads of the linear algebra.

The wheels of NumPy and SciPy each bring a BLAS, whose idle threads spin. Called in turns, the two
fight for the cores and are slower than one thread. So only NumPy's, which does most, keeps its own.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import scipy.linalg  # noqa: F401
from threadpoolctl import ThreadpoolController


@cache
def pools() -> ThreadpoolController:
    """Every BLAS that NumPy and SciPy call."""
    return ThreadpoolController().select(user_api="blas")


@cache
def _of_scipy() -> ThreadpoolController:
    paths = [pool["filepath"] for pool in pools().info()]
    return pools().select(filepath=[p for p in paths if Path(p).parent.name == "scipy.libs"])


@contextmanager
def one_pool() -> Iterator[None]:
    """SciPy's own BLAS, if it has one, runs on one thread meanwhile."""
    with _of_scipy().limit(limits=1):
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """For a run of small products, on which waking another thread costs more than it saves."""
    with pools().limit(limits=1):
        yield
