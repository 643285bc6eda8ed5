"""The order in which products are started: a mix, or a sequence that repeats."""

from __future__ import annotations

from typing import Any

import numpy as np

from .history import History
from .records import NONE, Indices
from .shapes import rounded

_LONGEST = 200  # campaigns in a sequence


def started(history: History) -> Indices:
    """The products in their order at the first station that knows most of them."""
    visits, orders = history.visits, list[Indices]()
    for station in history.flow.entries:
        own = history.timeline.servers[station].visits
        first = own[np.sort(np.unique(visits.part[own], return_index=True)[1])]
        orders.append(visits.product[first][visits.product[first] != NONE])
    main = history.flow.entries.index(main_entry(history))
    return orders[main] if len(orders[main]) else max(orders, key=len)


def main_entry(history: History) -> int:
    """The first station of the parts whose serials reach the end of the line."""
    visits, finished = history.visits, history.visits.part[history.flow.finished]

    def claim(station: int) -> tuple[float, int]:
        own = visits.part[visits.station == station]
        reach = int(history.route.reaches[station].sum())
        return round(float(np.isin(own, finished).mean()), 1), reach

    return max(history.flow.entries, key=claim)


def schedule(history: History) -> dict[str, Any]:
    """The line's argument `mix` or `sequence`, or none."""
    names, order = history.visits.products, started(history)
    if len(names) < 2 or not len(order):
        return {}
    shares = np.bincount(order, minlength=len(names)) / len(order)
    cuts = np.flatnonzero(np.diff(order, prepend=NONE))
    runs = list(zip(order[cuts].tolist(), np.diff(cuts, append=len(order)).tolist(), strict=True))
    by_chance = (1 - shares @ shares) * len(order)
    if abs(len(runs) - 1 - by_chance) <= 4 * np.sqrt(by_chance):
        mix = {name: rounded(share, 3) for name, share in zip(names, shares, strict=True) if share}
        most = max(mix, key=mix.__getitem__)
        mix[most] = round(mix[most] + 1 - sum(mix.values()), 9)
        return {"mix": mix}
    return {"sequence": [(names[product], jobs) for product, jobs in _cycle(runs, history)]}


def _cycle(runs: list[tuple[int, int]], history: History) -> list[tuple[int, int]]:
    """The campaigns that repeat, or else those of the log."""
    whole = np.array(runs[1:-1][: 20 * _LONGEST]).reshape(-1, 2)  # the log cuts the first and last
    for period in range(2, min(len(whole) // 2, _LONGEST) + 1):
        if (whole[period:] == whole[:-period]).all(axis=1).mean() >= 0.8:
            usual = [
                np.quantile(whole[k::period], 0.5, axis=0, method="lower") for k in range(period)
            ]
            return [(int(product), int(jobs)) for product, jobs in (usual[-1], *usual[:-1])]
    chosen = runs[:_LONGEST]
    if len(runs) > _LONGEST:
        chosen += [
            next(r for r in runs if r[0] == p)
            for p in {p for p, _ in runs} - {p for p, _ in chosen}
        ]
        made, kept = (np.bincount(*np.array(each).T) / len(each) for each in (runs, chosen))
        scale, owed = made / np.maximum(kept, 1e-9), np.zeros(len(made))
        for position, (product, jobs) in enumerate(chosen):
            owed[product] += jobs * scale[product]
            chosen[position] = product, max(round(owed[product]), 1)
            owed[product] -= chosen[position][1]
    history.notes.warnings.append(
        f"the products follow no fixed order, so the model repeats {len(chosen)} campaigns of the "
        "log"
    )
    return chosen
