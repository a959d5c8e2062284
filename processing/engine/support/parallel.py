"""Work spread over threads. Inside QGIS, child processes are not an option."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Callable, TypeVar

from .blas_threads import serial_blas

Item = TypeVar("Item")
Result = TypeVar("Result")

# Past this, Python's global lock leaves nothing to gain, and each thread costs memory.
_MOST_THREADS = 8
_WAIT_SECONDS = 0.2


def thread_count() -> int:
    setting = os.environ.get("OI_THREADS", "")
    if setting.isdigit() and int(setting) > 0:
        return int(setting)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_THREADS)


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    meanwhile: Callable[[], None] | None = None,
) -> Generator[Result, None, None]:
    """Yield `function` of each item, in order, worked out on threads.

    Items are drawn on the calling thread, only a few ahead of the results. That thread also calls
    `meanwhile`, a few times a second while it waits.
    """
    threads = thread_count()
    pending: deque[Future[Result]] = deque()

    def oldest() -> Result:
        while meanwhile and not wait([pending[0]], _WAIT_SECONDS).done:
            meanwhile()
        return pending.popleft().result()

    with serial_blas(), ThreadPoolExecutor(threads) as pool:
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 2 * threads:
                    yield oldest()
            while pending:
                yield oldest()
        finally:
            for future in pending:
                future.cancel()


@cache
def _permits(count: int) -> threading.Semaphore:
    return threading.Semaphore(count)


def share_out(function: Callable[[Item], None], items: Sequence[Item]) -> None:
    """Call `function` on each item from within a task of `ordered_map`, helped by any idle threads."""
    permits = _permits(thread_count())

    def permitted(item: Item) -> None:
        with permits:
            function(item)

    for _ in ordered_map(permitted, items) if len(items) > 1 else map(permitted, items):
        pass
