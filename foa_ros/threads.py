"""What each of our programs does first. The library leaves this choice to its user."""

import os


def use_one_blas_thread() -> None:
    """Before NumPy loads. On small matrices more threads only spin, and wait for each other."""
    os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')
