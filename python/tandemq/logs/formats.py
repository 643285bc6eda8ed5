"""Files that are no tables: XES is read, and the others are named with a way to export them."""

from __future__ import annotations

import re
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..model.errors import InputError
from ..model.extras import extra

BEGINNING = 20_000  # bytes, that tell the format
_GZIP = b"\x1f\x8b"
_OCEL = (
    "this is an object-centric event log (OCEL). Flatten it to the object type of the parts or the "
    "orders, as with pm4py.ocel_flattening, and save that as CSV or XES"
)
_SHDR = rb"\A\d{4}-\d\d-\d\dT[\d:.]+Z\|[^|\n]*\|"  # what an adapter sends to an agent
_NAMED = {
    rb'<(?:\w+:)?MTConnect|"MTConnect(?:Streams|Devices)"|' + _SHDR: (
        "this is MTConnect's data. Export the items Execution and PartCount as CSV, with a row for "
        "each change and the columns Machine, Time, Execution and Part count"
    ),
    rb'"ocel:(?:events|global|objects)|"(?:object|event)Types"\s*:': _OCEL,
    rb'<(?:object|event)-types|<global\s+scope="(?:log|object)"': _OCEL,
    rb"\ASQLite format 3": (
        "this is an SQLite database. Export its table of events as CSV; of an object-centric log "
        "(OCEL), flatten one object type first, as with pm4py.ocel_flattening"
    ),
}


def is_xes(beginning: bytes) -> bool:
    """Raises for the formats that are known and not read."""
    if beginning.startswith(_GZIP):
        try:
            beginning = zlib.decompressobj(wbits=31).decompress(beginning, BEGINNING)
        except zlib.error:
            return False
    for pattern, advice in _NAMED.items():
        if re.search(pattern, beginning) and beginning.lstrip(b"\xef\xbb\xbf \r\n")[:1] in b"<{S2":
            raise InputError(advice)
    return bool(re.match(rb"(?s)\W*?(?:<[?!].*?)?<log[\s>]", beginning))


def xes_events(content: bytes, most: int) -> Any:
    """A frame with a row for each event. `most` is the limit of the unpacked bytes."""
    rustxes = extra("rustxes", "reading XES")
    try:
        if content.startswith(_GZIP):
            content = zlib.decompressobj(wbits=31).decompress(content, most + 1)
        if len(content) > most:
            raise ValueError(f"it unpacks to more than {most:,} bytes")
        if not content.rstrip().endswith(b"</log>"):
            raise ValueError("it ends before </log>")
        with TemporaryDirectory() as folder:  # the library reads only files, by their ending
            (path := Path(folder) / "log.xes").write_bytes(content)
            events = rustxes.import_xes(str(path))[0].to_pandas()
    except (zlib.error, ValueError, TypeError) as error:
        raise InputError(f"this XES file cannot be read ({error}); export it again") from None
    own = [name.removeprefix("case:") for name in events]
    return events.set_axis(
        [
            full if own.count(name) > 1 or ":" in name else name
            for full, name in zip(events, own, strict=True)
        ],
        axis=1,
    )
