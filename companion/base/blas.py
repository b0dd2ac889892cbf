"""Keeps the linear algebra on one thread."""

import functools

import scipy.linalg  # noqa: F401 - compiled code uses SciPy's BLAS, which must be loaded by now
from threadpoolctl import threadpool_limits


@functools.cache
def use_one_thread() -> None:
    """Limit BLAS to one thread, for the whole process.

    On matrices this small more threads only spin, on cores that the other stages need. They also
    round differently, so a flight would depend on how many cores the computer has.
    """
    threadpool_limits(1, user_api="blas")
