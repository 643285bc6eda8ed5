"""The shared library of the C interface."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable
from pathlib import Path

from . import _cpu

# In an editable install the built files do not lie with the sources.
_BUILT = Path(_cpu.__file__).parent.parent
_NAME = {"win32": "tandemq.dll", "darwin": "libtandemq.dylib"}.get(sys.platform, "libtandemq.so")
_PROGRESS = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_double, ctypes.c_void_p)


def library_path() -> Path:
    """The shared library with `tq_call`, which needs no Python. To ship it, copy its folder."""
    return _BUILT / "lib" / _NAME


def include_path() -> Path:
    """The folder in which a C compiler finds `<tandemq/tandemq.h>`."""
    return _BUILT / "include"


def open_library() -> Callable[..., bytes]:
    """`tq_call` as a function from a request to its reply. The call ends once `stop` says so."""
    library = ctypes.CDLL(str(library_path()))

    def call(request: bytes, stop: Callable[[], bool] | None = None) -> bytes:
        reply = ctypes.c_char_p()
        progress = stop and _PROGRESS(lambda *_: stop())
        # C would stop at a zero byte, and answer the part before it. JSON allows neither byte.
        library.tq_call_followed(request.replace(b"\0", b"\1"), progress, None, ctypes.byref(reply))
        text = reply.value
        library.tq_free(reply)
        if text is None:
            raise MemoryError
        return text

    return call
