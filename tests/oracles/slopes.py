"""Derivatives of the exact chain's throughput, and random lines to take them of."""

import numpy as np

import tandemq as tq


def chain_slopes(line, kind):
    """By Richardson's rule on steps up, so that it also holds where there is no scrap."""
    slopes = []
    for name, station in zip(line.names, line, strict=True):
        if kind in ("mtbf", "mttr") and not station.mtbf:
            slopes.append(0.0)
            continue
        step = 2e-4 * (1 if kind == "scrap" else getattr(station, kind))
        changed = (line.change(add={f"{name}.{kind}": k * step}) for k in range(3))
        at = [tq.solve_exact(each).throughput for each in changed]
        slopes.append((4 * at[1] - 3 * at[0] - at[2]) / (2 * step))
    return np.array(slopes)


def random_line(seed, plain):
    """A plain one has single machines without stops or scrap."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 5) if plain else rng.integers(2, 4)
    fields = {"blocking": rng.choice(["after", "after", "before"]).item()}
    if rng.random() < 0.25:
        fields["wip_limit"] = int(rng.integers(2, 6))
    if not plain:
        fields["mtbf"] = rng.choice([0, 15, 60], count)
        fields["mttr"] = np.where(fields["mtbf"], rng.uniform(1, 6, count), 0)
        fields["scrap"] = rng.choice([0, 0.03, 0.1], count)
        fields["servers"] = rng.choice([1, 1, 2], count)
    mean = rng.uniform(0.7, 1.3, count) * fields.get("servers", 1)
    scv = rng.choice([0.5, 1, 2], count)
    return tq.Line.from_arrays(mean, scv, rng.integers(0, 4, count - 1), **fields)


def hits(line, found, kinds):
    """For each derivative that the line has: whether it is within its error, and that error."""
    rows = []
    for kind in kinds:
        truth, value, error = (
            chain_slopes(line, kind),
            getattr(found, kind),
            getattr(found, f"{kind}_error"),
        )
        rows += [
            (abs(v - t) <= e, e / abs(t)) for t, v, e in zip(truth, value, error, strict=True) if t
        ]
    return rows
