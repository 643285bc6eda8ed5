"""Runs pieces of work on threads or on a caller's executor, with a bounded number in flight."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from .watch import Watch

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

# What kernels call now and then on a worker thread, which Ctrl-C does not reach.
stop_check: ContextVar[Callable[[], None] | None] = ContextVar("stop_check", default=None)


class _Abandoned(BaseException):
    pass


class OutOfTime(Exception):
    pass


@contextmanager
def until(watch: Watch) -> Iterator[None]:
    """Within it kernels report progress, and raise `OutOfTime` once the watch has run out."""
    outer = stop_check.get()

    def check() -> None:
        if outer is not None:
            outer()
        watch.report("solving", 0)
        if watch.expired():
            raise OutOfTime

    token = stop_check.set(check)
    try:
        yield
    finally:
        stop_check.reset(token)


def map_in_order(
    work: Callable[[Piece], Answer],
    pieces: Iterable[Piece],
    threads: int,
    executor: Executor | None = None,
) -> Iterator[Answer]:
    if executor is not None:
        yield from _submit_in_order(work, pieces, executor, max(64, 4 * threads))
    elif threads == 1:
        yield from map(work, pieces)
    else:
        from concurrent.futures import ThreadPoolExecutor  # slow to import, and often not needed

        abandoned = threading.Event()

        def check() -> None:
            if abandoned.is_set():
                raise _Abandoned

        with ThreadPoolExecutor(threads, "tandemq", stop_check.set, (check,)) as pool:
            try:
                yield from _submit_in_order(work, pieces, pool, 8 * threads)
            finally:
                abandoned.set()


def _submit_in_order(
    work: Callable[[Piece], Answer], pieces: Iterable[Piece], executor: Executor, in_flight: int
) -> Iterator[Answer]:
    pending: deque[Future[Answer]] = deque()
    try:
        for piece in pieces:
            pending.append(executor.submit(work, piece))
            if len(pending) >= in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
