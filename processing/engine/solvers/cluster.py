"""The solver's tasks on a Dask cluster."""

from __future__ import annotations

import hashlib
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Callable

from ..support import Cancelled, InterpolationError, Monitor, counted, serial_blas

_PACKAGE = __name__.partition(".")[0]
_CONNECT_SECONDS = 4
_IDLE_SECONDS = 30
_SILENT_SECONDS = 120
_INSTALL = (
    "Install this release of the optimal-interpolation package on the scheduler and every worker."
)


def fingerprint() -> str:
    """Return a hash of the whole engine's source, since workers with other code would make another map."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"), key=lambda file: file.parts)
    return hashlib.sha256("".join(file.read_text("utf-8") for file in files).encode()).hexdigest()


def _hold(shared: Any) -> Any:
    return shared


def _call(solver: Any, method: str, item: Any) -> Any:
    with serial_blas():
        return getattr(solver, method)(item, Monitor())


def _aside(request: Callable[[], Any]) -> Future[Any]:
    """Start a request in a thread that may be abandoned, since a frozen scheduler never answers."""
    answer: Future[Any] = Future()

    def ask() -> None:
        try:
            answer.set_result(request())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    return answer


def _asked(request: Callable[[], Any], monitor: Monitor) -> Any:
    """Return the answer to a request, and notice a cancel while waiting for it."""
    answer = _aside(request)
    deadline = time.monotonic() + _SILENT_SECONDS
    while not wait([answer], 0.02).done:
        monitor.check()
        if time.monotonic() > deadline:
            raise OSError(f"no answer in {_SILENT_SECONDS} s")
    return answer.result()


@contextmanager
def _connected(address: str, monitor: Monitor) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InterpolationError(
            "SCHEDULER needs the Python package distributed (Debian: python3-distributed). "
            "Install it, or leave SCHEDULER empty."
        ) from None
    try:
        client = _asked(
            lambda: Client(address, timeout=_CONNECT_SECONDS, set_as_default=False), monitor
        )
    except Cancelled:
        raise
    except (OSError, ValueError, TypeError) as error:
        raise InterpolationError(
            f'The Dask SCHEDULER at "{address}" cannot be reached ({error}). Check that it runs, and '
            "write its address like tcp://host:8786."
        ) from error
    try:
        yield client
    except (OSError, CancelledError) as error:
        raise InterpolationError(
            f'The connection to the SCHEDULER at "{address}" was lost. Restart it and run again.'
        ) from error
    finally:
        wait([_aside(client.close)], 0.3)


def check_cluster(address: str, monitor: Monitor) -> None:
    """Raise InterpolationError unless the Dask scheduler has workers, all with this release."""
    with _connected(address, monitor) as client:
        found = _asked(lambda: client.run(find_spec, _PACKAGE), monitor)
        if not found:
            raise InterpolationError(f'The SCHEDULER at "{address}" has no workers. Start some.')
        lacking = [worker for worker, spec in found.items() if spec is None]
        if lacking:
            raise InterpolationError(
                f"{len(lacking)} of {len(found)} Dask workers lack the package {_PACKAGE} "
                f"(first: {lacking[0]}). {_INSTALL}"
            )
        try:
            same = set(_asked(lambda: client.run(fingerprint), monitor).values()) == {fingerprint()}
        except (ImportError, AttributeError):
            same = False
        if not same:
            raise InterpolationError(
                f"Some Dask workers have another release of {_PACKAGE}. {_INSTALL}"
            )
        monitor.info(
            f"Patches will be solved by {counted(len(found), 'Dask worker')} at {address}."
        )


def cluster_map(
    address: str, solver: Any, method: str, items: Iterable[Any], monitor: Monitor
) -> Generator[Any, None, None]:
    """Yield the results of a method of the solver, in order, with only a few tasks sent ahead."""
    with _connected(address, monitor) as client:

        def submit(function: Any, *arguments: Any) -> Any:
            # As tasks, not scattered data, the scheduler can send them again if a worker dies.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Large object|Sending large graph")
                return client.submit(function, *arguments, key=f"oi-{uuid.uuid4().hex}")

        shared = submit(_hold, solver)
        ahead = 2 * max(1, sum(_asked(client.nthreads, monitor).values()))
        pending: deque[Any] = deque()
        for item in items:
            pending.append(submit(_call, shared, method, item))
            if len(pending) > ahead:
                yield _result(client, pending.popleft(), monitor)
        while pending:
            yield _result(client, pending.popleft(), monitor)


def _result(client: Any, future: Any, monitor: Monitor) -> Any:
    from distributed import KilledWorker

    last_seen = last_asked = time.monotonic()
    while not future.done():
        monitor.check()
        time.sleep(0.02)
        now = time.monotonic()
        if now - last_asked > 1:
            last_asked = now
            last_seen = now if _asked(client.nthreads, monitor) else last_seen
        if now - last_seen > _IDLE_SECONDS:
            raise InterpolationError(
                f"The SCHEDULER has had no workers for {_IDLE_SECONDS} s. Start some and run again."
            )
    try:
        return _asked(future.result, monitor)
    except RuntimeError as error:
        # Newer schedulers unpack the tasks themselves.
        raise InterpolationError(f"The SCHEDULER could not read a task. {_INSTALL}") from error
    except (KilledWorker, ImportError) as error:
        raise InterpolationError(
            f"The Dask workers could not finish a task ({error}). Check their memory. {_INSTALL}"
        ) from error
