"""Shops from their confirmations, which a plain simulator writes."""

import json

import numpy as np
import pandas as pd
import pytest

import tandemq as tq
from oracles import job_shop
from tandemq.cli import main


def step(station, service, setup=0, scv=0.1, **more):
    return {"station": station, "service": service, "scv": scv, "setup": setup, **more}


def route(name, lot, every, *steps):
    return {"name": name, "lot": lot, "arrivals": every, "arrivals_scv": 1, "steps": steps}


SHOP = {
    "stations": [{"name": "Saw"}, {"name": "Lathe", "servers": 2}, {"name": "Mill"}],
    "routes": [
        route(
            "Shaft",
            20,
            200,
            step("Saw", 1, 15, move=30),
            step("Lathe", 6, 40),
            step("Mill", 2, 20, share=0.5),
            step("Lathe", 1, 10),
        ),
        route("Flange", 10, 150, step("Mill", 4, 20, scrap=0.1), step("Lathe", 3, 30)),
    ],
}
ROWS = job_shop.run(SHOP, 800)
LOG = job_shop.confirmations(ROWS)


def model(shop):
    routes = [
        tq.Route(
            each["name"],
            [tq.Step(**step) for step in each["steps"]],
            lot=each["lot"],
            arrivals=tq.Exponential(each["arrivals"]),
        )
        for each in shop["routes"]
    ]
    stations = [tq.Station(**each) for each in shop["stations"]]
    return tq.Line(stations, routes=routes, rule=shop.get("rule"), time_unit="min")


def minutes(line, name, field):
    steps = next(route.steps for route in line.routes if route.name == name)
    return [(time.mean if (time := getattr(step, field)) else 0) / 60 for step in steps]


@pytest.fixture(scope="module")
def fitted():
    return tq.fit(LOG)


def test_routes_and_machines(fitted):
    shaft, flange = sorted(fitted.line.routes, key=lambda route: -route.lot)
    assert [step.station for step in shaft.steps] == ["Saw", "Lathe", "Mill", "Lathe"]
    assert [step.share for step in shaft.steps] == pytest.approx([1, 1, 0.5, 1], abs=0.06)
    assert minutes(fitted.line, "Shaft", "move") == pytest.approx([30, 0, 0, 0], abs=0.1)
    assert (shaft.lot, flange.lot, fitted.line["Lathe"].servers) == (20, 10, 2)
    assert flange.steps[0].scrap == pytest.approx(0.1, abs=0.04)
    assert flange.arrivals.mean / 60 == pytest.approx(150, rel=0.12)
    assert fitted.contributions[0].input == "arrivals"


def test_the_error_holds_the_true_lead_time():
    truth = 60 * tq.evaluate(model(SHOP)).sojourn
    found = [tq.fit(job_shop.confirmations(job_shop.run(SHOP, 800, seed))) for seed in range(20)]
    assert sum(abs(each.sojourn - truth) < each.sojourn_error for each in found) >= 17
    assert np.mean([each.sojourn_error for each in found]) < 0.2 * truth


def test_the_error_of_one_machine_is_that_of_theory():
    """In M/M/1 the lead time is s / (1 - r), and n orders give s and the rate to 1 / sqrt(n)."""
    alone = {"stations": [{"name": "Saw"}], "routes": [route("Pin", 1, 10, step("Saw", 5, scv=1))]}
    found = tq.fit(job_shop.confirmations(job_shop.run(alone, 3000), "Released"))
    assert found.sojourn_error / found.sojourn == pytest.approx(2 * np.sqrt(5 / 3000), rel=0.3)


@pytest.mark.parametrize("form", ["column", "rows", "lot sizes"])
def test_set_ups_apart_from_runs(form):
    rows = job_shop.run(SHOP, 800, sizes=[0.4, 1, 1.6]) if form == "lot sizes" else ROWS
    if form == "rows":
        runs = rows.assign(Start=rows.Start + rows.Setup, Type="Run")
        setups = rows.assign(End=runs.Start, Type="Setup", Yield=0, Scrap=0)
        rows = pd.concat([setups, runs])[lambda rows: rows.Start < ROWS.End.max()]
    extra = {"column": ["Setup"], "rows": ["Type"], "lot sizes": []}[form]
    line = tq.fit(job_shop.confirmations(rows, *extra)).line
    close = 0.2 if form == "lot sizes" else 0.05
    assert minutes(line, "Flange", "setup") == pytest.approx([20, 30], rel=close)
    assert minutes(line, "Flange", "service") == pytest.approx([4, 3], rel=close)


def test_families_and_their_rule_are_found():
    routes = [
        route(name, 10, 260, step("Saw", 2, 40, family=family), step("Lathe", 4, 60, family=family))
        for name, family in zip("ABCD", "xyxy", strict=True)
    ]
    shop = SHOP | {"routes": routes, "rule": ["setup"], "stations": SHOP["stations"][:2]}
    found = tq.fit(job_shop.confirmations(job_shop.run(shop, 1000)))
    family = {route.name: route.steps[1].family for route in found.line.routes}
    assert family["A"] == family["C"] != family["B"] == family["D"]
    assert found.line.rule == ("setup",)
    assert minutes(found.line, "A", "setup") == pytest.approx([40, 60], rel=0.12)


def test_standards_that_are_off():
    planned = model(SHOP).change(scale={"Shaft.1.mean": 0.7})
    found = tq.fit(LOG, like=planned)
    (off,) = [each for each in found.standards if each.differs]
    assert (off.route, off.step, off.station) == ("Shaft", "20", "Lathe")
    assert (off.planned / 60, off.actual / 60) == pytest.approx((124, 160), rel=0.04)
    logged = {f"{r.name}.arrivals": r.arrivals.scaled(1 / 60) for r in found.line.routes}
    short, true = (tq.evaluate(shop.change(logged)).sojourn for shop in (planned, model(SHOP)))
    assert found.standard_sojourn / found.sojourn == pytest.approx(short / true, abs=0.03)
    assert "Shaft: 20" in str(found)


def test_the_open_orders_are_those_of_the_floor():
    now = ROWS.End.quantile(0.9, interpolation="lower")
    today = ROWS[ROWS.Start <= now].copy()
    today.loc[today.End > now, ["End", "Yield", "Scrap"]] = np.nan
    found = tq.fit(job_shop.confirmations(today))
    coming = ROWS[~(ROWS.End <= now) & ROWS.Order.isin(today.Order)].groupby("Order").first()
    assert len(coming) > 1
    assert {order.name for order in found.orders} == set(coming.index)
    for order in found.orders:
        true = coming.loc[order.name]
        assert (order.remaining is not None) == (true.Start <= now)
        assert order.step == true.Operation // 10 - 1 or order.step in (2, 3)  # sampled
    book = tq.forecast(found.line, orders=found.orders, start=found.now)
    done = ROWS[ROWS.Order.isin(coming.index)].End.max() - now
    assert book.ppf(0.005) < 60 * done < book.ppf(0.995)


def test_shifts_and_the_commands(fitted, tmp_path, capsys):
    log = job_shop.confirmations(ROWS, hours=((6, 14),), days=5)
    names = [f"{name} No." for name in ("Prod. Order", "Item", "Operation", "Work Center")]
    log.columns = [*names, "Starting Time", "Ending Time", "Output Quantity", "Scrap Quantity"]
    log.to_csv(path := tmp_path / "log.csv", index=False)
    shop, orders = str(tmp_path / "shop.xlsx"), str(tmp_path / "orders.csv")
    assert main(["fit", str(path), "-o", shop, "--save-orders", orders, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["open_share"] == pytest.approx(40 / 168)
    assert found["sojourn"] == pytest.approx(fitted.sojourn, rel=0.03)
    book = tq.read_orders(orders, tq.read_line(shop))
    assert [(o.name, o.step) for o in book] == [(o.name, o.step) for o in fitted.orders]


def test_a_shop_that_cannot_keep_up_is_still_given():
    busy = {"stations": [{"name": "Saw"}], "routes": [route("Pin", 1, 10, step("Saw", 13))]}
    rows = job_shop.run(busy, 100)
    found = tq.fit(job_shop.confirmations(rows, "Released"))
    assert found.sojourn == np.inf
    assert "cannot keep up" in str(found)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (LOG.assign(Start=LOG.End), "export the operations' actual starts"),
        (LOG[:12], "finished orders; give at least 10"),
        (LOG.drop(columns="End"), "with its start and its end"),
        (LOG.assign(Yield="many"), "column 'Yield' is 'many'"),
    ],
)
def test_refusals(log, message):
    with pytest.raises(tq.InputError, match=message):
        tq.fit(log)
