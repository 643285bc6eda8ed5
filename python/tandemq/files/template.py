"""A starter sheet."""

from __future__ import annotations

from ..tables.layout import Grid
from ..tables.stations import line_of
from .read import FilePath
from .write import check_ending, save, write_table

_ROWS = (
    (
        *("Station", "Cycle time (s)", "Std dev (s)", "Buffer before", "Machines"),
        *("MTBF (min)", "MTTR (min)", "Scrap (%)", "Notes"),
    ),
    ("Saw", 58, 12, None, 1, None, None, 0, "A row per station, in the order of flow"),
    ("Weld", 55, 20, 4, 1, 60, 4, 0, "A buffer counts waiting places, not the machine"),
    ("Paint", 110, 25, 2, 2, None, None, 0, "Times are those of one machine"),
    ("Test", 50, 0, 3, 1, None, None, 2, "Leave MTBF and MTTR empty if it never fails"),
)


def write_template(path: FilePath) -> None:
    if check_ending(path) == ".json":
        save(line_of(Grid(_ROWS)), path)
    else:
        write_table(path, _ROWS)
