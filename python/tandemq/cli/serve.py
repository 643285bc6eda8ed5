"""The command `serve`."""

from __future__ import annotations

import signal
import sys
from argparse import ArgumentParser

from .._native.library import open_library
from .command import Command, standard_input

# Above the library's limit, so the library refuses a request that is cut off here.
_MOST_BYTES = 2**26


class Serve(Command):
    """Answer JSON requests, one per line of standard input, with a line of JSON each."""

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        parser.epilog = (
            'Try: {"call": "version"}. The requests are those of the C function tq_call.'
        )

    def run(self) -> int:
        call, requests, replies = open_library(), standard_input(), sys.stdout.buffer
        # Python's own handler would wait for the end of the call.
        handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
        try:
            while request := requests.readline(_MOST_BYTES):
                rest = request
                while len(rest) == _MOST_BYTES and not rest.endswith(b"\n"):
                    rest = requests.readline(_MOST_BYTES)
                if len(request) == _MOST_BYTES or not request.isspace():
                    replies.write(call(request) + b"\n")
                    replies.flush()
        finally:
            signal.signal(signal.SIGINT, handler)
        return 0
