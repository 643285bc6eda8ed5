import json
import math

import pytest

import tandemq as tq
from helpers import ROOT, assert_interruptible
from oracles.purchases import best_within, every_plan, shop
from tandemq.cli import main

BODY_SHOP = ROOT / "examples/body_shop.xlsx"
Option = tq.Option


def constant(*means, **options):
    return tq.Line.from_arrays(means, 0, 1, names=list("ABCDEFGH"[: len(means)]), **options)


def faster(name, cost, factor=0.5, **options):
    return Option(f"Fast {name}", cost, scale={f"{name}.mean": factor}, **options)


def as_plan(found, options):
    return tuple(found.chosen.get(option.name, 0) for option in options)


@pytest.fixture(scope="module")
def small():
    line, options, line_with = shop(1, count=6, places=2)
    return line, options, every_plan(options, line_with)


def test_the_plan_and_the_frontier_are_the_best_of_all(small):
    line, options, plans = small
    found = tq.invest(line, options, budget=70)
    cost, throughput = plans[as_plan(found, options)]
    assert found.proven and found.cost == cost <= 70
    assert found.result.throughput == pytest.approx(throughput) == best_within(plans, 70)
    assert found.gain == pytest.approx(throughput - best_within(plans, 0))
    assert tq.solve_exact(found.line).throughput == pytest.approx(throughput)
    for budget in {cost for cost, _ in plans.values()}:
        reached = max(point.throughput for point in found.frontier if point.cost <= budget)
        assert reached == pytest.approx(best_within(plans, budget), rel=1e-6)
    for action in found.actions:
        rest = tuple(found.chosen.get(o.name, 0) * (o.name not in action.chosen) for o in options)
        assert action.gain == pytest.approx(throughput - plans[rest][1])


def test_the_cheapest_plan_for_a_target(small):
    line, options, plans = small
    target = best_within(plans, 50) * 1.001
    found = tq.invest(line, options, target_throughput=target)
    assert found.meets_target
    assert found.cost == min(cost for cost, throughput in plans.values() if throughput >= target)
    with pytest.raises(tq.InputError, match="out of reach: the best plan found gives"):
        tq.invest(line, options[:2], target_throughput=5)


def test_options_that_are_worthless_alone_are_found_among_many():
    line = constant(10, 6, 10, 6, 10, 9)
    options = [faster(name, 30) for name in "ACE"] + [faster("F", 5)]
    options += [Option(f"Room {n}", 2, add={f"{n}.buffer": 1}, most=9) for n in "BCDEF"]
    options += [faster(name, 3, 0.9, most=3) for name in "BD"]
    found = tq.invest(line, options, budget=100)
    assert not found.proven
    assert found.chosen == {"Fast A": 1, "Fast C": 1, "Fast E": 1, "Fast F": 1}
    assert found.gain == pytest.approx(1 / 6 - 1 / 10)


def test_of_plans_that_are_as_good_the_cheapest_is_chosen():
    options = [faster("A", 9), Option("Second A", 7, set={"A.servers": 2}), faster("B", 1)]
    found = tq.invest(constant(10, 6, 6), options, budget=10)
    assert found.chosen == {"Second A": 1}
    assert [tie.cost for tie in found.ties] == [8, 9, 10]
    assert tq.invest(constant(10, 6, 6), options, budget=6).chosen == {}


def test_a_simulated_gain_holds_against_a_closed_form():
    """A single station with any times delivers one job per mean time and its repairs."""
    stops = [tq.Stop("Jam", every=50, lasts=tq.Lognormal(mean=10, scv=1), crew="Fitter")]
    line = tq.Line([tq.Station("A", tq.Weibull(mean=1, scv=0.3), stops=stops)], crews={"Fitter": 1})
    options = [
        faster("A", 6, 0.9),
        Option("Spares", 5, scale={"A.Jam.lasts": 0.2}),
        Option("Helper", 1, add={"Fitter.size": 1}),
    ]
    found = tq.invest(line, options, budget=10, tolerance=0.002)
    assert found.chosen == {"Spares": 1} and found.result.method == "simulation"
    assert abs(found.gain - (1 / 1.04 - 1 / 1.2)) <= 1.5 * found.gain_error < 0.003
    again = tq.invest(line, options, budget=10, tolerance=0.002, threads=2)
    assert again.to_dict() == found.to_dict()


def test_profit_and_payback():
    shifts = tq.Calendar.weekly(["06:00-14:00"])
    line = constant(60, 20, time_unit="s").replace(calendar=shifts)
    option = faster("A", 12_000, yearly_cost=1000)
    terms = {"budget": 13_000, "margin": 0.1, "holding_cost": 60, "hours_per_year": 2000}
    found = tq.invest(line, [option], **terms)
    # 60 more jobs an hour, and B is busy for a third more of the time.
    profit = 60 * 2000 * 0.1 - 60 / 3 - 1000
    assert (found.cost, found.profit) == (13_000, pytest.approx(profit, rel=1e-3))
    assert found.payback == pytest.approx(12_000 / profit, rel=1e-3)
    capped = tq.invest(line, [option], demand=1.5 * found.base.throughput, **terms)
    assert capped.profit == pytest.approx(profit - 6000, rel=1e-3)
    poor = terms | {"margin": 0.001}
    assert tq.invest(line, [option], objective="throughput", **poor).payback == math.inf
    assert tq.invest(line, [option], **poor).chosen == {}
    assert tq.invest(line, [option], objective="profit", **poor).by_profit
    with pytest.raises(tq.InputError, match="objective is 'profit'; give a margin too"):
        tq.invest(line, [option], objective="profit", budget=1)
    assert tq.invest(line, [option], budget=12_999).chosen == {}


def test_an_extra_shift_a_crew_member_a_changeover_and_carriers():
    line = tq.Line(
        [tq.Station(n, 60, scv=0, operator="Crew", changeover=120 * (n == "A")) for n in "AB"],
        links=[tq.Link("A", "B", buffer=1), tq.Link("B", "A", carriers=1)],
        crews={"Crew": 1},
        sequence=[("X", 4), ("Y", 4)],
        calendar=tq.Calendar.weekly(["06:00-14:00"]),
        time_unit="s",
    )
    options = [
        Option("Saturday", 5, add={"calendar": tq.Calendar.weekly(["06:00-14:00"], days="Sat")}),
        Option("Member", 3, add={"Crew.size": 1}),
        Option("Pallet", 3, add={"B->A.carriers": 1}),
        Option("Quick change", 4, scale={"A.changeover": 0.8}),
    ]
    found = tq.invest(line, options, budget=11, tolerance=0.005)
    assert found.chosen == {"Saturday": 1, "Member": 1, "Pallet": 1}
    assert found.result.throughput == pytest.approx(48 / 168 / 90, rel=0.003)


def test_how_options_combine():
    options = [
        Option("Trim", 1, add={"A.mean": -1}, most=20),
        faster("A", 1, most=2),
        Option("New", 1, set={"A.mean": 8}),
        Option("Newer", 1, set={"A.mean": 4}),
    ]
    found = tq.invest(
        constant(10, 0.1), [Option("Trim", 1, add={"A.mean": -1}), *options[1:3]], budget=9
    )
    assert found.line["A"].mean == 8 / 4 - 1 == pytest.approx(1 / found.throughput)
    slower = Option("Other", 1, set={"A.mean": 8, "B.mean": 1})
    assert tq.invest(constant(10, 9), [options[3], slower], budget=9).chosen == {"Other": 1}
    found = tq.invest(constant(10, 0.1), options[:1], budget=100)
    assert found.chosen == {"Trim": 9} and "out of its range" in found.warnings[0]


def test_a_plan_that_locks_up_is_left_out():
    """Two jobs fill the ring of B and C."""
    line = tq.Line(
        [tq.Station(name, 1, scv=0.5, join="any" if name == "B" else None) for name in "ABC"],
        links=[
            tq.Link("A", "B", buffer=0),
            tq.Link("B", "C", buffer=0, share=0.1),
            tq.Link("C", "B", buffer=0),
        ],
        wip_limit=1,
    )
    options = [Option("Card", 1, add={"wip_limit": 1}), faster("A", 1, 0.9)]
    found = tq.invest(line, options, budget=5, tolerance=0.01)
    assert found.chosen == {"Fast A": 1} and "lock the plant up" in found.warnings[0]


def test_time_limit_and_interrupt():
    line = tq.read_line(BODY_SHOP)
    options = tq.read_options(BODY_SHOP, line)
    found = tq.invest(line, options, budget=50_000, time_limit=0.05)
    assert not found.converged and found.cost <= 50_000
    assert "time limit" in found.warnings[0]
    assert_interruptible(lambda: tq.invest(line, options, budget=50_000, tolerance=1e-5))


@pytest.mark.parametrize(
    ("options", "terms", "message"),
    [
        ([], {"budget": 1}, "there are no options"),
        ([faster("A", 1)], {}, "either budget or target_throughput"),
        ([faster("A", 1)], {"budget": 1, "target_throughput": 0.1}, "are both given"),
        ([faster("A", 1)], {"budget": -1}, "budget is -1"),
        ([faster("A", 1)] * 2, {"budget": 1}, "'Fast A' is given twice"),
        ([faster("Z", 1)], {"budget": 1}, "option 'Fast Z': the field's owner is 'Z'"),
        ([faster("A", 1, -1)], {"budget": 1}, "option 'Fast A': .*mean is -1"),
        (["Fast"], {"budget": 1}, r"options\[0\] is 'Fast'"),
        ([faster("A", 1)], {"budget": 1, "margin": 1}, "needs a unit of time"),
        ([faster("A", 1)], {"budget": 1, "demand": 1}, "without a margin"),
    ],
)
def test_refusals(options, terms, message):
    with pytest.raises(tq.InputError, match=message):
        tq.invest(constant(1, 1), options, **terms)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "changes nothing"),
        ({"set": {"A.servers": 2}, "most": 2}, "most is 2"),
        ({"add": ["A.buffer"]}, "add is"),
        ({"add": {"A.buffer": 1}, "yearly_cost": math.nan}, "yearly_cost is nan"),
    ],
)
def test_refused_options(fields, message):
    with pytest.raises(tq.InputError, match=message):
        Option("X", 1, **fields)


@pytest.mark.parametrize(
    "text",
    [
        "Option,Cost,Change,Most,Group\nNew,80000,A.servers=2;A.mean=-0.5min,,G\n"
        "Room,2500,B.buffer=+1,4,\nTotal,82500,,,\n",
        'Maßnahme;Kosten (T€);Änderung;Höchstens;Gruppe\nNew;80;"A.servers = 2\n'
        'A.mean = -0,5 min";;G\nRoom;2,5;B.buffer=+1;4;\n',
        "Name,Price,Changes,Up to,Group\nNew,$80k,A.servers=2; A.mean=-30,1,G\n"
        "Room,2500 USD,B.buffer=+1,4,\n",
    ],
)
def test_a_table_of_options(tmp_path, text):
    (tmp_path / "options.csv").write_text(text, encoding="utf-8")
    assert tq.read_options(tmp_path / "options.csv", constant(60, 20, time_unit="s")) == [
        Option("New", 80_000, set={"A.servers": 2}, add={"A.mean": -30}, group="G"),
        Option("Room", 2500, add={"B.buffer": 1}, most=4),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Option,Cost\nNew,1", "no column Change"),
        ("Option,Cost,Change\nNew,,A.servers=2", "row 2, column 'Cost' is empty"),
        ("Option,Cost,Change\nNew,1,faster", "row 2, column 'Change': the change is 'faster'"),
        ("Option,Cost,Change\nNew,1,A.servers=0", "row 2, column 'Change': .*servers is 0"),
        ("Option,Cost (M€),Change\nNew,1,A.servers=2", "the unit is 'm€'"),
        ("Option,Cost,Change\nNew,1,calendar=+Sat 6-14", "no calendar to add to"),
    ],
)
def test_a_table_of_options_that_is_refused(tmp_path, text, message):
    (tmp_path / "options.csv").write_text(text, encoding="utf-8")
    with pytest.raises(tq.InputError, match=message):
        tq.read_options(tmp_path / "options.csv", constant(60, 20, time_unit="s"))


def test_the_command_takes_the_sheets_of_a_folder(tmp_path, capsys):
    (tmp_path / "Stations.csv").write_text("Station,Cycle time (s),SCV,Buffer\nA,60,0,\nB,20,0,1\n")
    assert main(["invest", str(tmp_path)]) == 2
    assert "add a sheet Options" in capsys.readouterr().err
    (tmp_path / "Options.csv").write_text("Option,Cost,Change,Most\nTune,600,A.mean=-10s,4\n")
    (tmp_path / "Settings.csv").write_text(
        "Setting,Value\nBudget,1800\nMargin (€),2\nHours per year,1000\nDemand,90/h\n",
        encoding="utf-8",
    )
    assert main(["invest", str(tmp_path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["chosen"], found["profit"]) == ({"Tune": 2}, pytest.approx(30 * 1000 * 2))
    saved = tmp_path / "plan.json"
    assert main(["invest", str(tmp_path), "--target", "demand", "-o", str(saved)]) == 0
    assert "2 x Tune" in capsys.readouterr().out
    assert tq.load(saved)["A"].mean == 40


def test_a_group_may_be_spelt_in_either_case(tmp_path):
    text = "Option,Cost,Change,Group\nOne,1,A.mean=-5%,Speed\nTwo,2,A.mean=-9%,speed\n"
    (tmp_path / "options.csv").write_text(text)
    assert {o.group for o in tq.read_options(tmp_path / "options.csv", constant(1))} == {"Speed"}


@pytest.mark.slow
def test_a_search_finds_the_best_of_thousands_of_plans():
    line, options, line_with = shop(0, count=12)
    plans = every_plan(options, line_with)
    for budget in (90, 150):
        found = tq.invest(line, options, budget=budget)
        assert not found.proven
        assert plans[as_plan(found, options)][1] >= 0.999 * best_within(plans, budget)


@pytest.mark.slow
def test_a_long_run_confirms_the_gain_of_the_body_shop():
    line = tq.read_line(BODY_SHOP)
    found = tq.invest(line, tq.read_options(BODY_SHOP, line), budget=200_000)
    check = tq.compare(line, found.line, jobs=1_500_000, seed=1001)[0]
    assert abs(found.gain - check.throughput) <= found.gain_error + check.throughput_error
    assert found.gain > 0.1 * found.base.throughput


def test_the_terms_of_the_table_hold_unless_others_are_given(tmp_path):
    (tmp_path / "Stations.csv").write_text("Station,Cycle time (s),SCV\nSaw,60,0\n")
    (tmp_path / "Settings.csv").write_text(
        "Setting,Value\nDemand,70/h\nBudget,10\nMargin,2\nHours per year,1000\n"
    )
    line, options = tq.read_line(tmp_path), [tq.Option("Second", cost=10, set={"Saw.servers": 2})]
    assert tq.invest(line, options).profit == pytest.approx(2 * 1000 * 10)
    assert tq.invest(line.change({"Saw.mean": 72}), options, margin=1).profit == pytest.approx(
        20_000
    )
    assert tq.invest(line, options, demand=math.inf).profit == pytest.approx(2 * 1000 * 60)
    assert not tq.invest(line, options, budget=5).chosen


def test_a_stock_that_grows_for_ever_has_no_holding_cost():
    line = tq.Line.from_arrays([1, 2], scv=1, buffer=math.inf, time_unit="s")
    options = [tq.Option("Faster", cost=1, scale={"Station 2.mean": 0.9})]
    with pytest.raises(tq.InputError, match="grows without bound, so its holding cost"):
        tq.invest(line, options, budget=1, margin=1, holding_cost=1)
    assert tq.invest(line, options, budget=1, margin=1).chosen == {"Faster": 1}


def net_profits(line_with, options, plans, margin, holding_cost, years, demand=math.inf):
    """Of a year of 2,000 hours, for a line in hours."""
    found = {}
    for plan, (cost, throughput) in plans.items():
        wip = tq.solve_exact(line_with(plan)).wip if holding_cost else 0
        found[plan] = margin * 2000 * min(throughput, demand) - holding_cost * wip - cost / years
    return {plan: value - found[(0,) * len(options)] for plan, value in found.items()}


@pytest.mark.parametrize(
    ("margin", "holding_cost", "years", "demand", "budget"),
    [
        (0.02, 0, 5, math.inf, math.inf),
        (0.1, 0, 1, math.inf, math.inf),
        (0.1, 20, 5, math.inf, 70),
        (1, 1, 5, 0.6, math.inf),
        (0.001, 0, 5, math.inf, 70),
    ],
)
def test_with_a_margin_the_plan_is_the_most_profitable(margin, holding_cost, years, demand, budget):
    line, options, line_with = shop(1, count=5, places=2)
    plans = every_plan(options, line_with)
    nets = net_profits(line_with, options, plans, margin, holding_cost, years, demand)
    terms = {"margin": margin, "holding_cost": holding_cost, "demand": demand, "budget": budget}
    found = tq.invest(
        line.replace(time_unit="h"), options, hours_per_year=2000, write_off_years=years, **terms
    )
    best = max((plan for plan in plans if plans[plan][0] <= budget), key=nets.get)
    assert found.proven and found.by_profit and as_plan(found, options) == best
    assert found.net_profit == pytest.approx(nets[best])
    assert plans[best][1] < best_within(plans, budget)
    now, then = tq.solve_exact(line), tq.solve_exact(line_with(best))
    assert found.more_wip == pytest.approx(then.wip - now.wip)
    assert found.more_sojourn == pytest.approx(then.sojourn - now.sojourn)
    assert f"against {now.wip:.2f}" in str(found)


def test_yearly_costs_and_the_years_of_the_table_decide_what_pays(tmp_path):
    """The second saw earns 60,000 a year, of which its wages take 40,000."""
    (tmp_path / "Stations.csv").write_text("Station,Cycle time (s),SCV\nSaw,60,0\n")
    (tmp_path / "Settings.csv").write_text(
        "Setting,Value\nMargin,1\nHours per year,1000\nWrite-off years,4\n"
    )
    line = tq.read_line(tmp_path)
    options = [Option("Second", 90_000, set={"Saw.servers": 2}, yearly_cost=40_000)]
    assert not tq.invest(line, options).chosen
    assert tq.invest(line, options, write_off_years=5).net_profit == pytest.approx(2000)
    assert tq.invest(line, options, objective="throughput", budget=math.inf).net_profit < 0
    tq.save(line, tmp_path / "saved.xlsx", sheets=True)
    assert tq.invest(tq.read_line(tmp_path / "saved.xlsx"), options).write_off_years == 4
    with pytest.raises(tq.InputError, match="write_off_years is 0"):
        tq.invest(line, options, write_off_years=0)


def test_a_simulated_plan_stops_where_a_step_no_longer_pays():
    """n steps give 1 / (1.2 * 0.9**n). Each costs 600 a year, and the fourth sells 169 more."""
    stops = [tq.Stop("Jam", every=50, lasts=tq.Lognormal(mean=10, scv=1), crew="Fitter")]
    station = tq.Station("A", tq.Weibull(mean=1, scv=0.3), stops=stops)
    line = tq.Line([station], crews={"Fitter": 1}, time_unit="h")
    terms = {"margin": 10, "hours_per_year": 1000, "holding_cost": 5, "demand": 1.16}
    found = tq.invest(line, [faster("A", 3000, 0.9, most=6)], tolerance=0.005, **terms)
    assert found.chosen == {"Fast A": 3} and found.result.method == "simulation"


@pytest.mark.slow
def test_a_search_finds_the_most_profitable_of_thousands_of_plans():
    line, options, line_with = shop(0, count=12)
    nets = net_profits(line_with, options, every_plan(options, line_with), 0.1, 3, 5)
    terms = {"margin": 0.1, "holding_cost": 3, "hours_per_year": 2000}
    found = tq.invest(line.replace(time_unit="h"), options, **terms)
    assert not found.proven and nets[as_plan(found, options)] >= 0.99 * max(nets.values())


def test_behind_a_buffer_that_grows_only_the_last_station_counts():
    """A Weibull time has to be simulated, and C delivers one job per mean time."""
    times = zip("ABC", (0.2, 0.3, 1), (None, 2, math.inf), strict=True)
    line = tq.Line([tq.Station(n, tq.Weibull(t, 0.5), buffer=places) for n, t, places in times])
    found = tq.invest(line, [faster(n, 1, 0.9, most=2) for n in "ABC"], budget=3, tolerance=0.01)
    assert found.chosen == {"Fast C": 2}
    assert found.gain == pytest.approx(1 / 0.81 - 1, abs=2 * found.gain_error + 1e-9)
