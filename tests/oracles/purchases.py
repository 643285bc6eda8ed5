"""Small exponential lines with mixed options, and every plan's exact throughput."""

import itertools

import numpy as np

import tandemq as tq


def shop(seed, count=7, places=3, stations=3):
    """Two of the stations are equal bottlenecks, and the first two options speed up one each."""
    rng = np.random.default_rng(seed)
    mean = rng.uniform(0.5, 0.9, stations)
    slow = rng.permutation(stations)[:2]
    mean[slow] = 1
    fields = {
        "mean": mean,
        "buffer": rng.integers(0, 3, stations - 1),
        "servers": np.ones(stations, int),
        "mttr": rng.uniform(1, 4, stations),
        "scrap": rng.choice([0, 0.08], stations),
    }
    fields["mttr"][slow] = 2
    kinds = [
        ("mean", "scale", 0.7, 1, 30),
        ("buffer", "add", 1, places, 5),
        ("servers", "add", 1, 1, 60),
        ("mttr", "scale", 0.5, 1, 12),
        ("scrap", "scale", 0.25, 1, 10),
    ]
    picks = [(kinds[0], i) for i in slow]
    every = [(kind, i) for kind in kinds for i in range(kind[0] == "buffer", stations)]
    picks += [every[k] for k in rng.permutation(len(every)) if every[k] not in picks][: count - 2]
    options = [
        tq.Option(
            f"{field} {i}",
            round(price * rng.uniform(0.6, 1.4)),
            most=most,
            group=f"Speed {i}" if field in ("mean", "servers") else None,
            **{how: {f"Station {i + 1}.{field}": value}},
        )
        for (field, how, value, most, price), i in picks
    ]

    def line_with(plan):
        own = {name: values.copy() for name, values in fields.items()}
        for times, ((field, how, value, _, _), i) in zip(plan, picks, strict=True):
            at = i - (field == "buffer")
            old = own[field][at]
            own[field][at] = old * value**times if how == "scale" else old + value * times
        return tq.Line.from_arrays(scv=1, mtbf=20, **own)

    return line_with((0,) * len(options)), options, line_with


def every_plan(options, line_with):
    """Each plan's cost and throughput."""
    found = {}
    for plan in itertools.product(*(range(option.most + 1) for option in options)):
        groups = [o.group for n, o in zip(plan, options, strict=True) if n and o.group]
        if len(groups) == len(set(groups)):
            cost = sum(n * option.cost for n, option in zip(plan, options, strict=True))
            found[plan] = cost, tq.solve_exact(line_with(plan)).throughput
    return found


def best_within(plans, budget):
    return max(throughput for cost, throughput in plans.values() if cost <= budget)
