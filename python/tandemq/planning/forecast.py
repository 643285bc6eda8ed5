"""When orders are done, or what a shift delivers, from today's state of the line."""

from __future__ import annotations

from collections.abc import Iterable

from .._native import kernels
from ..methods.watch import Callback, Watch
from ..model.line import Fit, Line, line_of_fit
from ..model.order import Order, When
from ..model.typed import Duration
from .forecast_result import Forecast
from .pooling import answer
from .question import Contents, Down, Setup, book_of, question
from .schedule import Plan

__all__ = ["Forecast", "forecast"]


def forecast(
    line: Line | Fit,
    *,
    jobs: int | None = None,
    horizon: When | None = None,
    orders: Iterable[Order] | None = None,
    start: When | None = None,
    steady: bool = False,
    contents: Contents | None = None,
    down: Down = (),
    setup: Setup | None = None,
    schedule: Plan | None = None,
    early: bool = True,
    background: bool = False,
    due: When | None = None,
    quota: int | None = None,
    runs: int | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Forecast:
    """The distribution of the time to finish orders, or of the output of a shift.

    Times count from the start. With a calendar they include its closed hours. Unless `steady` is
    given, machines start without a job, and the buffers with `contents`.

    Args:
        line: or what `fit` returns. Dates and chances allow for its `uncertainty`.
        jobs: the good jobs of one order, while the line follows its own sequence or mix.
        horizon: or the length of the shift, or the date of its end.
        orders: or a book. A line works it by release, priority and the order of the list. In a
            shop each order is one lot.
        start: a date, or the time since the calendar's period began. By default that beginning.
        steady: whether to start at a typical moment of a line that has run for long.
        contents: the jobs now in each buffer, or a dict from a station's or link's name to the jobs
            in front of it, which can also name the entry queue. In the dict, {"A": 3, "B": 2} gives
            them by product. Empty by default.
        down: the stations or stops ("Weld.Jam") under repair now, with an entry for each server
            that is. A pair such as ("Weld", 600), or a dict, gives the open time that is left.
        setup: the product or family that the stations made last, or a dict of them by station.
            Without it a line needs no first changeover, and a shop needs every first set-up.
        schedule: a shop's fixed plan, in place of its rules. It is a dict of each station's
            sequence, or a table with the columns of `Forecast.schedule()`.
        early: whether an operation may start before the schedule's `start`.
        background: whether a shop's own arrivals or WIP limit release lots beside the orders.
        due, quota: a time or date for the order, or an output for the shift, whose chance the
            result shows.
        runs: by default 10,000, or down to 400 if they are long.
        time_limit: seconds, after which the runs so far are returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    watch = Watch(time_limit, progress)
    asked = question(
        line_of_fit(line),
        book_of(orders),
        watch,
        jobs=jobs,
        horizon=horizon,
        start=start,
        steady=steady,
        contents=contents,
        down=down,
        setup=setup,
        schedule=schedule,
        early=early,
        background=background,
        due=due,
        quota=quota,
        runs=runs,
        seed=seed,
        threads=threads,
    )
    return Forecast(answer(kernels.forecast, asked, watch), asked)
