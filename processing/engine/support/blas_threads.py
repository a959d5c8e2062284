"""Holding BLAS to one thread while ours run. Threads within threads are slower than either alone."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any


@cache
def _openblas() -> tuple[Any, Any] | None:
    """The functions that get and set the threads of scipy's OpenBLAS, if it has one."""
    import scipy

    # On Linux and macOS a module leads to the libraries that it links. Windows needs the DLL.
    home = Path(scipy.__file__).parent
    files = [
        *home.glob("linalg/cython_blas*.so"),
        *home.parent.glob("scipy.libs/*openblas*"),
        *home.glob(".libs/*openblas*"),
    ]
    for file, prefix in product(files, ("openblas", "scipy_openblas")):
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(str(file))
            return library[f"{prefix}_get_num_threads"], library[f"{prefix}_set_num_threads"]
    return None


def _limit(restore: ExitStack) -> None:
    controls = _openblas()
    if controls is not None:
        get, put = controls
        restore.callback(put, get())
        put(1)
        return
    with suppress(ImportError):
        from threadpoolctl import threadpool_limits

        restore.enter_context(threadpool_limits(1, user_api="blas"))


class _SerialBlas:
    """The setting is process-wide, so it is held for as long as any run needs it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._restore = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                _limit(self._restore)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._restore.close()


serial_blas = _SerialBlas()
