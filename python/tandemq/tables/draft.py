"""A plant while its tables are read: each topic's module adds its fields to the stations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from ..model.checks import shown
from ..model.errors import InputError
from .cells import Quantity, name_in, written
from .headers import is_identifier
from .options import ReadOptions
from .values import Table
from .words import folded, name_key, nearest, phrases

T = TypeVar("T")
_EVERY_STATION = phrases("all, all stations, line, *, alle, todas, todos, tous, toutes")


@dataclass(eq=False)
class StationDraft:
    """A station's rows in the stations' table, and the keywords of its `Station`.

    Attributes:
        leader: the first of the machines that stand side by side with it, or else itself.
        contents: how many of the first stations' jobs are packed into each job that it takes.
    """

    name: str
    rows: list[int]
    fields: dict[str, Any] = field(default_factory=dict)
    leader: int = -1
    contents: float = 1


@dataclass(eq=False)
class LinkDraft:
    """The positions of two stations, and the keywords of their `Link`.

    Attributes:
        row: its row in the sheet Links, if it has one.
        backward: whether it leads back to an earlier station, or returns carriers.
    """

    source: int
    target: int
    fields: dict[str, Any] = field(default_factory=dict)
    row: int | None = None
    backward: bool = False


@dataclass
class Goal:
    """What the tables ask of the plant. `shift` is a shift's working time, in seconds."""

    demand: Quantity | None = None
    takt: float | None = None
    shift: float | None = None
    money: dict[str, float] = field(default_factory=dict, compare=False)  # keywords of `invest`
    unclear_demand: str = ""  # the heading of one whose period is not known
    ignored: tuple[str, ...] = field(default=(), compare=False)  # also among orders and options


@dataclass
class Draft:
    """`table` is the stations' table, and `sheets` has the others. `fields` are the line's own."""

    table: Table
    options: ReadOptions
    sheets: dict[str, Table] = field(default_factory=dict)
    stations: list[StationDraft] = field(default_factory=list)
    links: list[LinkDraft] = field(default_factory=list)
    order: list[int] = field(default_factory=list)  # the stations along the flow
    products: list[str] = field(default_factory=list)
    row_products: list[str] = field(default_factory=list)  # "" for a row that holds for all
    sums_steps: bool = False  # whether a station's rows are steps whose times add up
    levels: dict[str, float] = field(default_factory=dict)  # the contents of a "case" and the like
    fields: dict[str, Any] = field(default_factory=dict)
    goal: Goal = field(default_factory=Goal)
    uncertainty: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def ask(self, question: str) -> None:
        """Reading goes on, so that all questions are put at once."""
        self.table.ledger.questions.append(question)

    @property
    def is_routed(self) -> bool:
        """Whether a column or the sheet Links says where jobs go."""
        return self.table.has("next", "previous") or "Links" in self.sheets

    def agreed(self, name: str, values: Sequence[T | None], rows: Sequence[int]) -> T | None:
        """The one value that these rows give."""
        given = [row for row in rows if values[row] is not None and values[row] != ""]
        for row in given[1:]:
            if values[row] != values[given[0]]:
                first = shown(written(self.table.cells(name)[given[0]]))
                number = self.table.number(given[0])
                raise self.table.refuse(name, row, f"the {first} of row {number}, or nothing")
        return values[given[0]] if given else None

    def each(self, name: str, values: Sequence[T | None]) -> list[T | None]:
        """From a value per row to one per station."""
        if name not in self.table.columns:
            return [None] * len(self.stations)
        return [self.agreed(name, values, station.rows) for station in self.stations]

    def refuse(self, name: str, station: int, advice: str) -> InputError:
        return self.table.refuse(name, self.stations[station].rows[0], advice)

    def listed(self, stations: Sequence[int]) -> str:
        names = [shown(self.stations[station].name) for station in stations[:4]]
        if len(stations) > 4:
            return f"{', '.join(names)} and {len(stations) - 4} more"
        return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))

    @cached_property
    def _by_label(self) -> list[dict[str, list[int]]]:
        """The stations by exact name, by name in any spelling, and by each other label."""
        own = [[station.name] for station in self.stations]
        columns = [*self.table.layout.labels, self.table.columns.get("parallel group")]
        columns += [c for c in self.table.layout.unused if is_identifier(c.title)][:1]
        labels = [
            [[name_in(cells[row]) for row in station.rows] for station in self.stations]
            for cells in (self.table.cells_of(column) for column in columns if column)
        ]
        indices: list[dict[str, list[int]]] = []
        for names in (own, own, *labels):
            index = defaultdict[str, list[int]](list)
            for position, given in enumerate(names):
                for name in set(map(name_key, given) if indices else given) - {""}:
                    index[name].append(position)
            indices.append(dict(index))
        return indices

    def find(self, name: str) -> list[int]:
        """The stations that go by this name, or by this operation or number."""
        exact, *others = self._by_label
        form = name_key(name)
        return exact.get(name) or next((index[form] for index in others if form in index), [])

    def named(self, table: Table, column: str, row: int, name: str) -> list[int]:
        if found := self.find(name):
            return found
        near = shown(nearest(name, (station.name for station in self.stations)))
        raise InputError(
            f"{table.place(column, row)}: no station is called {shown(name)}; the nearest name is "
            f"{near}"
        )

    def owners(self, table: Table) -> list[list[int] | None]:
        """The stations of each row of another sheet, or None where it names none, or all."""
        return [
            None
            if not name or (folded(name) in _EVERY_STATION and not self.find(name))
            else self.named(table, "name", row, name)
            for row, name in enumerate(table.texts("name"))
        ]


def known_name(
    table: Table, column: str, row: int, name: str, known: Sequence[str], what: str
) -> str:
    """A product's or crew's name as its own sheet spells it."""
    if name in known:
        return name
    near = nearest(name, known)
    if near is not None and folded(near) == folded(name):
        return near
    hint = f"the nearest name is {shown(near)}" if near else f"list it in the sheet {what.title()}s"
    raise InputError(f"{table.place(column, row)}: no {what} is called {shown(name)}; {hint}")
