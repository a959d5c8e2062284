"""Work spread over threads. Inside QGIS, child processes are not an option."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Callable, TypeVar

try:
    from threadpoolctl import threadpool_limits
except ImportError:
    threadpool_limits = None

Item = TypeVar("Item")
Result = TypeVar("Result")

# Past this, Python's global lock leaves nothing to gain, and each thread costs memory.
_MOST_THREADS = 8


def thread_count() -> int:
    setting = os.environ.get("OI_THREADS", "")
    if setting.isdigit() and int(setting) > 0:
        return int(setting)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_THREADS)


class _SerialBlas:
    """Holds BLAS to one thread while any run needs it so. The setting is process-wide."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._restore = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0 and threadpool_limits is not None:
                self._restore.enter_context(threadpool_limits(1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._restore.close()


serial_blas = _SerialBlas()


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item]
) -> Generator[Result, None, None]:
    """Results in order. Items are drawn on the calling thread, only a few ahead of the results."""
    threads = thread_count()
    pending: deque[Future[Result]] = deque()
    with serial_blas(), ThreadPoolExecutor(threads) as pool:
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()
