"""Every recommendation tells what it does to the lead time and the WIP."""

import html
import re

import pytest

import tandemq as tq


def pair(places, second=1):
    return tq.Line.from_arrays([1, second], scv=1, buffer=places, names=["A", "B"], time_unit="min")


def figures(places):
    """Of two equal exponential stations, whose places + 3 states are equally likely."""
    states = places + 3
    wip = 1 + (sum(range(places + 2)) + places + 1) / states
    return wip * states / (states - 1), wip


def test_a_buffer_plan_stands_beside_the_present_one():
    plan = tq.allocate_buffers(pair(1), total=7, curve=False)
    (time, wip), (new_time, new_wip) = figures(1), figures(7)
    assert (plan.base.sojourn, plan.base.wip) == pytest.approx((time, wip))
    assert re.search(rf"Lead time +{new_time:.3f} min, against {time:.3f} min", str(plan))
    assert re.search(rf"WIP +{new_wip:.2f}, against {wip:.2f}", str(plan))


def test_the_best_lever_of_each_kind_has_its_lead_time_and_wip():
    found = tq.bottlenecks(pair(1))
    action, (time, wip), (new_time, new_wip) = found.buffer[0].action, figures(1), figures(2)
    assert found.effects[action].sojourn == pytest.approx(new_time - time)
    row = rf"{action} .* \+{new_time / time - 1:.0%} +\+{new_wip / wip - 1:.0%}"
    assert re.search(row, str(found))


def test_the_first_screen_has_them_for_each_action():
    page = tq.html_report(pair(1), options=[tq.Option("Room", 1, add={"B.buffer": 6})])
    first = html.unescape(re.sub(r"<[^>]*>", " ", page.partition("</header>")[0])).split()
    time, wip = figures(7)
    assert re.search(rf"Lead time WIP Room 1 .* {time:.2f} min {wip:.2f}", " ".join(first))


def test_a_shop_s_actions_have_their_wip():
    """An M/M/1 queue at a load of 0.5 holds 1 lot, and M/M/2 with those arrivals 8/15."""
    route = tq.Route("Shaft", [tq.Step("Saw", 1, scv=1)], arrivals=tq.Exponential(2))
    page = tq.html_report(tq.Line([tq.Station("Saw")], routes=[route], time_unit="h"))
    first = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
    share = re.search(r"Gain WIP Saw: one more machine [^%]*% \u2212(\d+)%", first)[1]
    assert int(share) == pytest.approx(100 * 7 / 15, abs=3)
