"""A CSV of results that grows row by row, and can be taken up again after any interruption.

A file beside it names the input and options that it belongs to. Each row is one line of text that
starts with its number, so the first row that is torn or missing is where the work resumes.
"""

from __future__ import annotations

import errno
import os
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..model.errors import InputError
from .write import write_atomically


class Journal:
    """`statuses` counts the rows by their second column."""

    def __init__(self, file: BinaryIO, header: bytes) -> None:
        self._file, self.statuses = file, Counter[str]()
        file.seek(0)
        end = len(header) if file.read(len(header)) == header else 0
        for number, row in enumerate(file if end else (), 1):
            if not (row.startswith(b"%d," % number) and row.endswith(b"\n")) or b"\0" in row:
                break
            self.statuses[row.split(b",", 2)[1].decode(errors="replace")] += 1
            end += len(row)
        file.truncate(end)
        if not end:
            self.append(header, Counter())

    def append(self, rows: bytes, statuses: Counter[str]) -> None:
        self._file.write(rows)
        self._file.flush()
        self.statuses += statuses


@contextmanager
def journal(path: Path, fingerprint: str, header: bytes, overwrite: bool) -> Iterator[Journal]:
    tag = path.with_name(f"{path.name}.resume")
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is no ordinary file; give one for the results")
        with path.open("a+b") as file:
            _lock(file, path)
            if overwrite or not tag.is_file() or tag.read_bytes() != fingerprint.encode():
                if path.stat().st_size and not overwrite:
                    raise InputError(
                        f"{path} exists, and is not from this input with these options; give "
                        "another name, or --force to replace it"
                    )
                # Proves that the folder can be written to, before the old results go.
                write_atomically(tag, b"")
                file.truncate(0)
                os.fsync(file.fileno())
                write_atomically(tag, fingerprint.encode())
            yield Journal(file, header)
            os.fsync(file.fileno())
    except OSError as error:
        if error.errno is None:  # not from a file: an executor has lost its connection
            raise
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _lock(file: BinaryIO, path: Path) -> None:
    busy = InputError(f"another run is writing {path}; wait for it to end")
    if sys.platform == "win32":
        import msvcrt

        # Windows lets nobody else read a locked byte, so lock one far past the start.
        file.seek(2**31 - 2)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except OSError as error:
            if error.errno != errno.EINVAL:  # some network drives have no locks
                raise busy from None
        finally:
            file.seek(0)
    else:
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise busy from None
        except OSError:  # some network drives have no locks
            pass
