"""Runs pieces of work on threads or on a caller's executor, with a bounded number in flight."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from .watch import Watch

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")
_SECONDS_BETWEEN_LOOKS = 0.05

# What kernels call now and then on a worker thread, which Ctrl-C does not reach.
stop_check: ContextVar[Callable[[], None] | None] = ContextVar("stop_check", default=None)


class _Abandoned(BaseException):
    pass


class OutOfTime(Exception):
    pass


@contextmanager
def calling(also: Callable[[], None]) -> Iterator[None]:
    """Within it kernels call this too, now and then."""
    outer = stop_check.get()

    def check() -> None:
        if outer is not None:
            outer()
        also()

    token = stop_check.set(check)
    try:
        yield
    finally:
        stop_check.reset(token)


def until(watch: Watch) -> AbstractContextManager[None]:
    """Within it kernels report progress, and raise `OutOfTime` once the watch has run out."""

    def check() -> None:
        watch.report("solving", 0)
        if watch.expired():
            raise OutOfTime

    return calling(check)


def map_in_order(
    work: Callable[[Piece], Answer],
    pieces: Iterable[Piece],
    threads: int,
    executor: Executor | None = None,
    meanwhile: Callable[[], None] | None = None,
) -> Iterator[Answer]:
    """`meanwhile` is called now and then, on the caller's thread."""
    if executor is not None:
        yield from _submit_in_order(work, pieces, executor, max(64, 4 * threads), meanwhile)
    elif threads == 1:
        for piece in pieces:
            with calling(meanwhile) if meanwhile else nullcontext():
                answer = work(piece)
            yield answer
    else:
        from concurrent.futures import ThreadPoolExecutor  # slow to import, and often not needed

        abandoned = threading.Event()

        def check() -> None:
            if abandoned.is_set():
                raise _Abandoned

        with ThreadPoolExecutor(threads, "tandemq", stop_check.set, (check,)) as pool:
            try:
                yield from _submit_in_order(work, pieces, pool, 8 * threads, meanwhile)
            finally:
                abandoned.set()


def _submit_in_order(
    work: Callable[[Piece], Answer],
    pieces: Iterable[Piece],
    executor: Executor,
    in_flight: int,
    meanwhile: Callable[[], None] | None,
) -> Iterator[Answer]:
    from concurrent.futures import wait

    pending: deque[Future[Answer]] = deque()

    def oldest() -> Answer:
        while meanwhile:
            meanwhile()
            if wait([pending[0]], _SECONDS_BETWEEN_LOOKS).done:
                break
        return pending.popleft().result()

    try:
        for piece in pieces:
            pending.append(executor.submit(work, piece))
            if len(pending) >= in_flight:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future in pending:
            future.cancel()
