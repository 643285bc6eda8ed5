import io
import math

import pytest
from matplotlib.figure import Figure

import tandemq as tq
from plants import BODY_SHOP

NAMES = [r"$\bad{$", "<b>", "c"]
LINE = tq.Line.from_arrays([1, 1.2, 1], 1, [2, 3], names=NAMES, time_unit="min")


def drawn(plot, *arguments, **options):
    ax = Figure().subplots()
    assert plot(*arguments, ax=ax, **options) is ax
    ax.figure.savefig(io.BytesIO())
    return ax


def widths(ax):
    return [bar.get_width() for bar in ax.patches]


def test_bars_show_the_figures_and_names_stay_text():
    result, gains = tq.evaluate(LINE), tq.bottlenecks(LINE)
    ax = drawn(tq.plot.shares, result)
    assert [label.get_text() for label in ax.get_yticklabels()] == NAMES
    assert widths(ax)[:6] == pytest.approx([*100 * result.busy, *100 * result.blocked])
    assert widths(drawn(tq.plot.buffer_levels, result, LINE)) == [2, 3, *result.buffer_level]
    assert widths(drawn(tq.plot.gains, gains, kind="buffer")) == [60 * g.gain for g in gains.buffer]
    assert widths(drawn(tq.plot.gains, gains, kind="repair")) == []
    growing = tq.evaluate(LINE.replace(buffer=[math.inf, 1]))
    assert "without bound" in drawn(tq.plot.buffer_levels, growing).texts[0].get_text()


def test_the_curve_is_in_jobs_per_hour():
    plan = tq.allocate_buffers(LINE, total=6)
    x, y = drawn(tq.plot.buffer_curve, plan).lines[0].get_data()
    assert list(zip(x, y, strict=True)) == [(p.total, 60 * p.throughput) for p in plan.curve]


def test_distributions():
    simulated = tq.simulate(LINE, sojourn_distribution=True)
    shift, order = tq.forecast(LINE, horizon=30, quota=18), tq.forecast(LINE, jobs=9)
    exact = tq.constant_tandem(0.5, [1]).sojourn
    for given, chance in (
        (simulated, simulated.sojourn_distribution.cdf),
        (shift, shift.chance),
        (order, order.cdf),
        (exact, exact.cdf),
    ):
        x, y = drawn(tq.plot.distribution, given).lines[-2].get_data()
        assert y == pytest.approx(100 * chance(x))
    with pytest.raises(tq.InputError, match="sojourn_distribution=True"):
        drawn(tq.plot.distribution, tq.simulate(LINE))


def test_names_stay_text_when_the_ticks_are_made_again():
    ax = drawn(tq.plot.shares, tq.evaluate(LINE))
    ax.yaxis.reset_ticks()
    ax.figure.savefig(io.BytesIO())
    assert [label.get_text() for label in ax.get_yticklabels()] == NAMES


def redrawn(plot, *arguments, **options):
    ax = drawn(plot, *arguments, **options)
    ax.yaxis.reset_ticks()
    ax.figure.savefig(io.BytesIO())
    return ax


def test_the_plant_has_its_names_and_its_bottleneck():
    texts = [text.get_text() for text in redrawn(tq.plot.plant, LINE, tq.bottlenecks(LINE)).texts]
    assert [text for text in texts if text in (*NAMES, "bottleneck")] == [
        *NAMES[:2],
        "bottleneck",
        NAMES[2],
    ]
    with pytest.raises(tq.InputError, match="the line that gave this result"):
        drawn(tq.plot.plant, LINE, tq.evaluate(tq.Line.from_arrays([1], 1)))


def test_the_waterfall_steps_down_to_the_throughput():
    line = tq.Line.from_arrays([1, 1], 1, 1, scrap=[0, 0.2], names=NAMES[:2], time_unit="min")
    ax = redrawn(tq.plot.waterfall, line.replace(unit="$a_$"))
    assert widths(ax) == pytest.approx([60, 15, 9, 36])
    assert [bar.get_x() for bar in ax.patches] == pytest.approx([0, 45, 36, 0])


def test_a_gantt_chart_has_a_row_for_each_station():
    for options in ({}, {"start": 30, "length": 20}):
        ax = redrawn(tq.plot.gantt, LINE, **options)
        assert [label.get_text() for label in ax.get_yticklabels()] == NAMES
    assert ax.get_xlim() == (30, 50)
    assert {text.get_text() for text in ax.get_legend().texts} == {"busy", "blocked", "starved"}


def test_bars_take_a_plant():
    result = tq.simulate(BODY_SHOP, jobs=2000)
    assert sum(widths(drawn(tq.plot.shares, result))) == pytest.approx(100 * len(BODY_SHOP))
    labels = drawn(tq.plot.buffer_levels, result, BODY_SHOP).get_yticklabels()
    assert [x.get_text() for x in labels] == [f"{k.source} to {k.target}" for k in BODY_SHOP.links]
