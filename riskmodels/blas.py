"""The threads of the linear algebra.

The wheels of NumPy and SciPy each bring a BLAS, whose idle threads spin. Called in turns, the two
fight for the cores and are slower than one thread. So only NumPy's, which does most, keeps its own.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from threading import Lock

import scipy.linalg  # noqa: F401
from threadpoolctl import LibController, ThreadpoolController

# A limit holds for the whole process, so the last thread to leave it puts the count back.
_LOCK, _HOLDERS, _BEFORE = Lock(), Counter[LibController](), dict[LibController, int]()


@cache
def pools() -> list[LibController]:
    """Every BLAS that NumPy and SciPy call."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@cache
def _of_scipy() -> list[LibController]:
    # Where a wheel puts it on Linux and Windows, and on macOS.
    folders = "scipy.libs", "scipy/.dylibs"
    return [p for p in pools() if any(map(Path(p.filepath).parent.match, folders))]


@contextmanager
def one_pool() -> Iterator[None]:
    """SciPy's own BLAS, if it has one, runs on one thread meanwhile."""
    with _limited(_of_scipy()):
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """For a run of small products, on which waking another thread costs more than it saves."""
    with _limited(pools()):
        yield


@contextmanager
def _limited(chosen: list[LibController]) -> Iterator[None]:
    with _LOCK:
        for pool in chosen:
            if not _HOLDERS[pool]:
                _BEFORE[pool] = pool.get_num_threads()
                pool.set_num_threads(1)
            _HOLDERS[pool] += 1
    try:
        yield
    finally:
        with _LOCK:
            for pool in chosen:
                _HOLDERS[pool] -= 1
                if not _HOLDERS[pool]:
                    pool.set_num_threads(_BEFORE[pool])
