"""Planning for shops, against the closed forms of Jackson, Pollaczek-Khinchine and Cobham."""

import json
import math
from itertools import product

import pytest

import tandemq as tq
from tandemq.cli import main


def jackson(a=0.3, b=0.5, rate=1.0):
    """X visits A, B and A again, and Y only B."""
    x = [tq.Step("A", a, scv=1), tq.Step("B", b, scv=1), tq.Step("A", a, scv=1)]
    routes = [
        tq.Route("X", x, arrivals=tq.Exponential(1 / rate)),
        tq.Route("Y", x[1:2], arrivals=tq.Exponential(2.5 / rate), lead_time=3),
    ]
    return tq.Line([tq.Station("A"), tq.Station("B")], routes=routes)


def lead_times(a=0.3, b=0.5, rate=1.0):
    """Of X, of Y and of the shop."""
    at_a, at_b = a / (1 - 2 * rate * a), b / (1 - 1.4 * rate * b)
    return 2 * at_a + at_b, at_b, 2 * at_a / 1.4 + at_b


def mm1(mean=0.6):
    route = tq.Route("P", [tq.Step("M", mean, scv=1)], arrivals=tq.Exponential(1), lead_time=2)
    return tq.Line([tq.Station("M")], routes=[route])


def mm1_figure(objective, mean=0.6):
    """The lead time is exponential."""
    time = mean / (1 - mean)
    late = math.exp(-2 / time)
    return {"sojourn": time, "tardiness": time * late, "on_time": 1 - late}[objective]


def press(lot=10, setup=2.0, run=0.4):
    step = tq.Step("Press", run, scv=0.5, setup=setup)
    route = tq.Route("P", [step], lot=lot, arrivals=tq.Exponential(lot))
    return tq.Line([tq.Station("Press")], routes=[route])


def pollaczek_khinchine(lot=10, setup=2.0, run=0.4):
    mean = setup + lot * run
    return mean + (mean**2 + 0.5 * (lot * run) ** 2) / lot / (2 * (1 - mean / lot))


def assert_near(value, error, truth, share=0.25):
    assert value == pytest.approx(truth, abs=1.7 * error)
    assert 0 < error < share * abs(truth)


def changed_by(shop, gain):
    if gain.rule:
        return shop.change({gain.path: gain.rule})
    return (
        shop.change(add={gain.path: gain.add})
        if gain.add
        else shop.change(scale={gain.path: gain.scale})
    )


def test_faster_stations_save_what_jackson_says():
    found, now = tq.bottlenecks(jackson(), cycle_cut=0.1, tolerance=0.01), lead_times()[2]
    assert (found.objective, found.bottleneck) == ("sojourn", ("B",))
    for gain, then in zip(found.cycle, (lead_times(b=0.45), lead_times(a=0.27)), strict=True):
        assert_near(gain.gain, gain.error, now - then[2])
    second = found.machine[0]  # M/M/2
    assert_near(second.gain, second.error, 0.5 / 0.3 - 0.5 / (1 - 0.35**2))
    assert "lead time saved" in str(found)


def test_lots_and_set_ups_save_what_pollaczek_and_khinchine_say():
    found = tq.bottlenecks(press(), tolerance=0.01)
    truths = {
        "Press: set-ups 20% shorter": pollaczek_khinchine(setup=1.6),
        "P: lots of 5, not 10": pollaczek_khinchine(lot=5),
        "P: lots of 20, not 10": pollaczek_khinchine(lot=20),
    }
    gains = {gain.action: gain for gain in found.levers}
    for action, then in truths.items():
        assert_near(gains[action].gain, gains[action].error, pollaczek_khinchine() - then)
    assert changed_by(press(), gains["P: lots of 5, not 10"]) == press(lot=5)
    assert changed_by(press(), gains["Press: set-ups 20% shorter"]) == press(setup=1.6)


def test_the_shortest_lots_first_save_what_cobham_says():
    routes = [
        tq.Route(name, [tq.Step("M", time, scv=0)], arrivals=tq.Exponential(time / 0.35))
        for name, time in (("Short", 1), ("Long", 5))
    ]
    shop = tq.Line([tq.Station("M")], routes=routes)
    (gain,) = (gain for gain in tq.bottlenecks(shop, tolerance=0.01).rule if gain.rule == "spt")
    residual = 0.35 * (1 + 5) / 2
    assert_near(gain.gain, gain.error, residual * (1 / 0.3 - (5 / 0.65 + 1 / 0.65 / 0.3) / 6))
    assert changed_by(shop, gain) == shop.replace(rule="spt")


@pytest.mark.parametrize("objective", ["sojourn", "tardiness", "on_time"])
def test_each_objective_has_its_gain_and_its_derivative(objective):
    now = mm1_figure(objective)
    found = tq.bottlenecks(mm1(), objective=objective, cycle_cut=0.1, tolerance=0.005)
    assert found.value == pytest.approx(now, rel=0.05)
    assert_near(found.cycle[0].gain, found.cycle[0].error, abs(now - mm1_figure(objective, 0.54)))
    slopes = tq.gradient(mm1(), objective=objective, by="mean", jobs=300_000)
    assert_near(slopes.value, slopes.value_error, now)
    truth = (mm1_figure(objective, 0.6001) - now) / 1e-4
    assert_near(slopes.mean[0], slopes.mean_error[0], truth)


def test_derivatives_are_by_the_times_of_a_lot():
    slopes, now = tq.gradient(press(), jobs=200_000), pollaczek_khinchine()
    assert_near(
        slopes.mean[0], slopes.mean_error[0], (pollaczek_khinchine(run=0.40001) - now) / 1e-4
    )
    truth = (pollaczek_khinchine(setup=2.0001) - now) / 1e-4
    assert_near(slopes.changeover[0], slopes.changeover_error[0], truth)


def test_a_shop_with_a_wip_limit_is_judged_by_throughput():
    """Two exponential stations with three lots deliver (1 - r^3) / (1 - r^4)."""
    route = tq.Route("P", [tq.Step("A", 1, scv=1), tq.Step("B", 0.5, scv=1)])
    shop = tq.Line([tq.Station("A"), tq.Station("B")], routes=[route], wip_limit=3)
    found = tq.bottlenecks(shop, tolerance=0.002)
    assert (found.objective, found.bottleneck) == ("throughput", ("A",))
    assert_near(found.carrier[0].gain, found.carrier[0].error, 30 / 31 - 14 / 15)
    plan = tq.invest(shop, [tq.Option("Card", 1, add={"wip_limit": 1})], budget=1, tolerance=0.003)
    assert_near(plan.gain, plan.gain_error, 30 / 31 - 14 / 15)


@pytest.mark.parametrize("objective", ["sojourn", "tardiness", "on_time"])
def test_a_shop_with_a_wip_limit_is_judged_by_its_times_if_asked(objective):
    """With one lot in the shop, the lead time is its exponential run time."""
    shop = mm1().replace(routes=[mm1(2).routes[0].replace(arrivals=None)], wip_limit=1)
    option = tq.Option("Faster", 1, scale={"M.mean": 0.5})
    plan = tq.invest(shop, [option], objective=objective, budget=1, tolerance=0.02)
    saved = mm1_figure(objective, 2 / 3) - mm1_figure(objective, 1 / 2)
    assert_near(plan.gain, plan.gain_error, abs(saved))


def test_a_change_that_overloads_the_shop_is_left_out():
    found = tq.bottlenecks(press(setup=3.5), tolerance=0.05)
    assert [gain.add for gain in found.lot] == [10]
    assert "'P: lots of 5, not 10' is left out: the shop is overloaded" in found.warnings[0]


def test_an_overloaded_shop_is_told_what_is_enough():
    shop = press(setup=7)
    found = tq.bottlenecks(shop)
    assert (found.objective, found.result) == ("load", None)
    assert found.overloads == (("Press", pytest.approx(1.1)),)
    assert [gain.action for gain in found.levers] == [
        "Press: one more machine",
        "Press: run times 38% shorter",  # 0.15 of 0.4
        "Press: set-ups 22% shorter",  # 0.15 of 0.7
        "P: lots of 13, not 10",  # 7 / 0.55
    ]
    for gain in found.levers:
        assert tq.loads(changed_by(shop, gain)).load[0] == pytest.approx(1.1 - gain.gain)
    assert "Press (load 110%)" in str(found)


@pytest.mark.parametrize(("run", "cuts"), [(0.95, ["70%"]), (0.98, [])])
def test_a_remedy_leaves_the_load_clear_of_1(run, cuts):
    found = tq.bottlenecks(press(setup=0.99, run=run))
    assert [gain.action.split()[-2] for gain in found.changeover] == cuts


def test_an_overloaded_crew_is_told_its_members():
    shop = jackson().change(
        {"A.operator": "Fitters", "B.operator": "Fitters", "crews": {"Fitters": 1}}
    )
    (gain,) = tq.bottlenecks(shop).levers
    assert (gain.action, gain.gain) == ("Fitters: one more member", pytest.approx(0.65))


FASTER = [tq.Option(name, 1, scale={f"{name}.mean": 0.8}, most=3) for name in "AB"]


def bought(plan, rate):
    return lead_times(0.3 * 0.8 ** plan.get("A", 0), 0.5 * 0.8 ** plan.get("B", 0), rate)[2]


@pytest.mark.parametrize(("rate", "start"), [(1, {}), (1.6, {"A": 1, "B": 1})])
def test_invest_buys_the_shortest_lead_time(rate, start):
    found = tq.invest(jackson(rate=rate), FASTER, budget=3, tolerance=0.02)
    plans = [{"A": a, "B": 3 - a} for a in (1, 2)]
    assert found.chosen == min(plans, key=lambda plan: bought(plan, rate))
    assert found.start == start
    assert_near(found.gain, found.gain_error, bought(start, rate) - bought(found.chosen, rate))
    assert found.value == pytest.approx(bought(found.chosen, rate), rel=0.05)
    assert ("overloaded: station 'B' has a load of 1.12" in str(found).replace("\n", " ")) == bool(
        start
    )


def test_a_budget_that_cannot_end_an_overload_is_told_what_can():
    with pytest.raises(tq.InputError, match=r"'B' has a load of 1\.4.*A, 2 x B \(cost 3,"):
        tq.invest(jackson(rate=2), FASTER, budget=2)


@pytest.mark.parametrize("objective", ["tardiness", "on_time"])
def test_invest_buys_punctuality_where_lots_are_due(objective):
    """Only Y has a due time, and it visits only B."""
    found = tq.invest(jackson(), FASTER, objective=objective, budget=1, tolerance=0.02)
    assert found.chosen == {"B": 1}
    times = [lead_times(b=b)[1] for b in (0.5, 0.4)]
    late = [0.4 / 1.4 * math.exp(-3 / t) * (t if objective == "tardiness" else 1) for t in times]
    assert_near(found.gain, found.gain_error, late[0] - late[1], share=0.4)


def test_a_shorter_lead_time_earns_its_stock():
    shop, terms = jackson().replace(time_unit="h"), {"margin": 5, "holding_cost": 100}
    found = tq.invest(shop, FASTER, budget=1, tolerance=0.02, **terms)
    assert_near(found.profit, found.profit_error, 140 * (bought({}, 1) - bought({"B": 1}, 1)))


def test_compare_pairs_each_route():
    variant = jackson(b=0.4)
    found = tq.compare(
        jackson(), variant.replace(routes=variant.routes[::-1]), variant, jobs=200_000
    )
    now, then = lead_times(), lead_times(b=0.4)
    late = [math.exp(-3 / times[1]) for times in (now, then)]
    for row in found:
        for k, name in enumerate("XY"):
            assert_near(row.routes[name].sojourn, row.routes[name].sojourn_error, then[k] - now[k])
        for figures, share in ((row.routes["Y"], 1), (row, 0.4 / 1.4)):
            assert_near(figures.on_time, figures.on_time_error, share * (late[0] - late[1]))
            truth = share * (late[1] * then[1] - late[0] * now[1])
            assert_near(figures.tardiness, figures.tardiness_error, truth)
    assert found.on_time == pytest.approx(1 - late[0] * 0.4 / 1.4, abs=0.005)
    assert "On time" in str(found)


def test_compare_pairs_each_station():
    variant = jackson(b=0.4)
    found = tq.compare(jackson(), variant.replace(stations=variant.stations[::-1]), jobs=200_000)
    same, faster = found[0].stations
    assert_near(faster.queue, faster.queue_error, 0.56**2 / 0.44 - 0.7**2 / 0.3)
    assert_near(faster.load, faster.load_error, 0.56 - 0.7)
    assert faster.load == pytest.approx(found[0].result.load[0] - found.base.load[1])
    assert abs(same.queue) < 1.7 * same.queue_error < 0.1
    assert "Lots waiting" in str(found)


def test_a_station_s_paths_reach_all_its_steps():
    def shop(run=2, setup=4, change=6):
        steps = [
            tq.Step({"Lathe": run, "Mill": 3}, scv=0.5, setup=setup),
            tq.Step("Mill", 1, scv=0, setup=5),
            tq.Step("Lathe", tq.Exponential(2 * run), family="Steel"),
        ]
        stations = [tq.Station("Lathe", changeover=change), tq.Station("Mill")]
        return tq.Line(stations, routes=[tq.Route("Shaft", steps)])

    assert shop().change(scale={"Lathe.mean": 0.5, "Lathe.setup": 0.25}) == shop(1, 1, 1.5)
    with pytest.raises(tq.InputError, match="mean is -1"):
        shop().change(add={"Lathe.mean": -3})


def test_a_lot_size_keeps_the_mix_of_pieces():
    routes = [route.replace(arrivals=None, lot=5) for route in jackson().routes]
    shop = jackson().replace(routes=routes, mix={"X": 0.5, "Y": 0.5}, wip_limit=4)
    smaller = shop.change(scale={"X.lot_size": 0.5})
    assert smaller.routes["X"].lot == 3
    assert dict(smaller.mix) == pytest.approx({"X": 5 / 8, "Y": 3 / 8})


def test_a_sweep_takes_a_shop():
    axes = {"P.lot_size": [8, 12], "Press.setup": [1, 2]}
    found = tq.evaluate_many(tq.sweep(press(), axes), tolerance=0.02)
    truths = [pollaczek_khinchine(*pair) for pair in product(*axes.values())]
    assert found.sojourn == pytest.approx(truths, rel=0.04)


@pytest.mark.parametrize(
    ("line", "objective", "message"),
    [
        (mm1(), "throughput", "delivers what arrives"),
        (press(), "tardiness", "no lot has a due time"),
        (mm1(), "profit", "'tardiness'"),
        (tq.Line.from_arrays([1, 1], 1, 1), "sojourn", "no arrivals"),
    ],
)
def test_an_objective_that_cannot_change_is_refused(line, objective, message):
    options = [tq.Option("Second", 1, add={f"{line.names[0]}.servers": 1})]
    for call in (tq.bottlenecks, tq.gradient, lambda *a, **k: tq.invest(*a, options, **k)):
        with pytest.raises(tq.InputError, match=message):
            call(line, objective=objective)


@pytest.mark.parametrize("command", ["bottlenecks", "gradient", "invest"])
def test_the_commands_take_an_objective(command, tmp_path, capsys):
    tq.save(mm1(), path := tmp_path / "shop.json")
    (options := tmp_path / "options.csv").write_text("option,cost,change\nFast,5,M.mean=-20%\n")
    more = ["--options", str(options)] * (command == "invest")
    more += ["--jobs", "2000"] if command == "gradient" else ["--tolerance", "0.1"]
    assert main([command, str(path), "--objective", "on_time", "--json", *more]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == "on_time"
