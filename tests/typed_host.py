"""A host that uses every public result. test_typing.py has mypy check it; it is never run."""

from datetime import datetime, timedelta
from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import tandemq as tq

Floats = NDArray[np.float64]
Document = dict[str, tq.Json]


def methods(line: tq.Line) -> None:
    result = assert_type(tq.evaluate(line, time_limit=timedelta(seconds=1)), tq.Result)
    assert_type(result.busy, Floats)
    assert_type(result.routes["Shaft"], tq.RouteFlow)
    assert_type(result.products[0], tq.ProductFlow)
    assert_type(result.crews[:1], tuple[tq.CrewLoad, ...])
    assert_type(result.stops[0], tq.StopLoss)
    assert_type(result.to_dict(), Document)
    assert_type(tq.warning_code(result.warnings[0]), str)
    assert_type(tq.Line.from_dict(line.to_dict()), tq.Line)
    assert_type(tq.decompose(line), tq.DecompositionResult)
    assert_type(tq.solve_exact(line), tq.ChainResult)
    assert_type(tq.loads(line), tq.Loads)
    if times := assert_type(tq.simulate(line), tq.SimulationResult).sojourn_distribution:
        assert_type(times.ppf(0.9), float)
        assert_type(times.cdf([1, 2]), Floats)
        assert_type(times.sf(result.busy), Floats)


def durations(time: timedelta) -> list[tq.Line]:
    stop = tq.Stop("Jam", time, tq.Uniform(0, time))
    weld = tq.Station("Weld", time, scv=0, mtbf=time, mttr=time, stops=[stop], restart=time)
    link, hours = tq.Link("Weld", "Pack", buffer=1, transit=time), tq.Calendar(time, [(0, time)])
    route = tq.Route("A", [tq.Step("Weld", tq.Empirical([time]), setup=time)], lead_time=time)
    return [
        tq.Line([weld], links=[link], calendar=hours, arrivals=tq.Exponential(time), time_unit="s"),
        tq.Line([weld], routes=[route], time_unit="s"),
    ]


def closed_forms(constant: tq.ConstantTandem, slotted: tq.SlottedTandem) -> list[tq.Outcome]:
    assert_type(slotted.sojourn.pmf(3), float)
    return [constant.sojourn, slotted.sojourn]


def designs(line: tq.Line) -> None:
    changes = {"Weld.mean": [timedelta(seconds=50)]}
    batch = assert_type(tq.evaluate_many(line, changes=changes), tq.BatchResult)
    assert_type(batch[0], tq.Result)
    assert_type(batch.routes["Shaft"], tq.RouteColumns)
    assert_type(batch.products["A"], tq.ProductColumns)
    assert_type(batch.crews[0], tq.CrewColumns)
    assert_type(tq.select_best(line, changes=changes), tq.Selection)
    assert_type(tq.sweep(line, buffer=[1, 2]), tq.Sweep)
    curve = assert_type(tq.operating_curve(line), tq.OperatingCurve)
    assert_type(assert_type(curve.segments(), tq.Segments).slopes, Floats)


def decisions(line: tq.Line, options: list[tq.Option]) -> None:
    assert_type(tq.bottlenecks(line), tq.Bottlenecks)
    assert_type(tq.allocate_buffers(line, total=9), tq.Allocation)
    assert_type(tq.compare(line, {"Same": line}), tq.Comparison)
    assert_type(tq.gradient(line), tq.Gradient)
    assert_type(tq.campaigns(line), tq.Campaigns)
    assert_type(tq.invest(line, options, budget=1), tq.Investment)


def books(line: tq.Line, state: tq.State) -> None:
    order = tq.Order("Shaft", 5, due=timedelta(days=2))
    book = assert_type(tq.forecast(line, orders=[order], down=state["down"]), tq.Forecast)
    assert_type(assert_type(book.orders["1"], tq.OrderForecast).date(0.9), datetime)
    assert_type(book.chance(), float)
    assert_type(book.chance_interval([1, 2]), tuple[Floats, Floats])
    assert_type(book.ppf_error(0.9), float)
    assert_type(book.criticality["1", 0], float)
    plan = assert_type(book.schedule(), tq.Schedule)
    assert_type(plan[0], tq.Operation)
    assert_type(plan["start"], Floats)
    assert_type(tq.compare(book, {"Same": book}), tq.BookComparison)
    assert_type(tq.quote(line, [], order), tq.Quote)
    assert_type(tq.loads(line, orders=[order]), tq.PeriodLoads)


def logs(line: tq.Line) -> None:
    if isinstance(fitted := assert_type(tq.fit("scans.csv"), tq.Fitted), tq.FittedShop):
        assert_type(fitted.to_dict(), Document)
    assert_type(tq.validate(line, "scans.csv"), tq.Validation)
    assert_type(tq.read_stops("stops.csv"), tq.StopLog)
