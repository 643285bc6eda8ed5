"""The command `serve`."""

from __future__ import annotations

import json
import os
import signal
import sys
import threading
from argparse import ArgumentParser
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, BinaryIO, NamedTuple

from .._native.library import open_library
from ..model import checks
from .command import Command, standard_input

# Above the library's limit, so the library refuses a request that is cut off here.
_MOST_BYTES = 2**26
# With more than this in hand, reading waits.
_MOST_OPEN, _MOST_OPEN_BYTES = 1000, 2**28
_LONGEST_ID = 200


class Serve(Command):
    """Answer JSON requests, one per line of standard input, with a line of JSON each."""

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--workers",
            type=int,
            default=min(os.cpu_count() or 1, 64),
            help="how many requests with an id are worked on at once; by default one per core",
        )
        parser.epilog = (
            'Try: {"call": "version"}. The requests are those of the C function tq_call.'
        )

    def run(self) -> int:
        server = _Server(checks.THREADS.integer("--workers", self.options.workers))
        # Python's own handler would wait for the end of the call.
        handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
        try:
            server.serve(_lines(standard_input()))
        finally:
            signal.signal(signal.SIGINT, handler)
        return 0


def _lines(requests: BinaryIO) -> Iterator[bytes]:
    while request := requests.readline(_MOST_BYTES):
        rest = request
        while len(rest) == _MOST_BYTES and not rest.endswith(b"\n"):
            rest = requests.readline(_MOST_BYTES)
        if len(request) == _MOST_BYTES or not request.isspace():
            yield request


def _envelope(request: bytes) -> dict[str, Any]:
    """The `id` and the `call`. The library says what is wrong with a text that is no request."""
    if b'"id"' not in request and b'"cancel"' not in request:
        return {}

    def only_those(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in pairs if key in ("id", "call")}

    try:
        found = json.loads(request, object_pairs_hook=only_those)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


def _error(kind: str, message: object) -> bytes:
    return json.dumps({"error": {"kind": kind, "message": str(message)}}).encode()


class _Task(NamedTuple):
    future: Future[None]
    cancelled: threading.Event
    size: int


class _Server:
    def __init__(self, workers: int) -> None:
        self._call, self._pool = open_library(), ThreadPoolExecutor(workers)
        self._open: dict[str | int, _Task] = {}
        self._open_bytes = 0
        self._turn = threading.Condition()  # guards those two and the output
        self._failure: OSError | None = None

    def serve(self, requests: Iterator[bytes]) -> None:
        with self._pool:
            for request in requests:
                self._take(request)
                if self._failure:
                    break
        if self._failure:
            raise self._failure

    def _take(self, request: bytes) -> None:
        envelope = _envelope(request)
        name, is_cancel = envelope.get("id"), envelope.get("call") == "cancel"
        if name is None and not is_cancel:
            self._send(self._call(request))
        elif name is None or type(name) not in (str, int) or len(str(name)) > _LONGEST_ID:
            advice = f"a whole number, or a text of up to {_LONGEST_ID} characters"
            self._send(_error("input", checks.refuse("id", name, advice)))
        elif is_cancel:
            self._cancel(name)
        else:
            self._start(name, request)

    def _start(self, name: str | int, request: bytes) -> None:
        with self._turn:
            if name in self._open:
                # Without the id, which would pass for the answer to the first request.
                advice = "one that no open request has"
                self._send(_error("input", checks.refuse("id", name, advice)))
                return
            self._turn.wait_for(
                lambda: len(self._open) < _MOST_OPEN and self._open_bytes < _MOST_OPEN_BYTES
            )
            cancelled = threading.Event()
            future = self._pool.submit(self._work, name, request, cancelled)
            self._open[name] = _Task(future, cancelled, len(request))
            self._open_bytes += len(request)

    def _work(self, name: str | int, request: bytes, cancelled: threading.Event) -> None:
        try:
            reply = self._call(request, lambda: cancelled.is_set() or bool(self._failure))
        except MemoryError:
            reply = _error("resources", "there is not enough memory for this call")
        self._finish(name, reply)

    def _cancel(self, name: str | int) -> None:
        """The request may just have been answered, so an unknown id is no error."""
        with self._turn:
            if task := self._open.get(name):
                task.cancelled.set()
                if task.future.cancel():
                    self._finish(name, _error("cancelled", "the call is cancelled"))

    def _finish(self, name: str | int, reply: bytes) -> None:
        with self._turn:
            self._open_bytes -= self._open.pop(name).size
            self._send(b'{"id":' + json.dumps(name).encode() + b"," + reply[1:])
            self._turn.notify()

    def _send(self, reply: bytes) -> None:
        with self._turn:
            try:
                sys.stdout.buffer.write(reply + b"\n")
                sys.stdout.buffer.flush()
            except OSError as error:
                self._failure = error
