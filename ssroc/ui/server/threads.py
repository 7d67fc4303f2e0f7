"""How many threads the dashboard's arithmetic uses."""

from importlib import import_module

from threadpoolctl import threadpool_limits


def use_one_thread() -> None:
    """Our matrices are small. Idle BLAS threads spin, and starve the browser on the same machine."""
    import_module("scipy.linalg")  # only a library that is loaded can be limited
    threadpool_limits(1, "blas")
