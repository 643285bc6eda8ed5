"""Made-up plants, each for the plain simulation that writes logs and as the line that is true."""

import numpy as np

import tandemq as tq
from oracles.factory import Cell, Way, constant, exponential, lognormal, series

TWO_SHIFTS = {"hours": ((6, 10), (10.5, 18), (18.5, 22)), "days": 5}


def random_series(seed, breakdowns=False, scv=(0.05, 1)):
    """4 to 8 stations with lognormal times near a minute, and buffers of 0 to 4."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(4, 9))
    means, scvs = rng.uniform(45, 70, count), rng.uniform(*scv, count)
    buffers = rng.integers(0, 5, count - 1).tolist()
    cells, stations = [], []
    for k in range(count):
        name, own, stops = f"Op {10 * k + 10}", [], []
        if breakdowns and rng.random() < 0.8:
            every, lasts = rng.uniform(900, 3600), rng.uniform(20, 90)
            own.append(("Jam", every, exponential(lasts), "operating"))
            stops.append(tq.Stop("Jam", every, lasts))
        if breakdowns and rng.random() < 0.6:
            every, lasts = rng.uniform(2, 8) * 3600, rng.uniform(300, 1200)
            own.append(("Fault", every, lognormal(lasts, 1.5), "operating"))
            stops.append(tq.Stop("Fault", every, tq.Lognormal(lasts, 1.5)))
        cells.append(Cell(name, lognormal(means[k], scvs[k]), stops=tuple(own)))
        time, buffer = tq.Lognormal(means[k], scvs[k]), buffers[k - 1] if k else None
        stations.append(tq.Station(name, time, buffer=buffer, stops=stops))
    return *series(cells, buffers), tq.Line(stations, time_unit="s")


def body_shop(own_serials=True):
    """Two feeders, parallel welders, rework, scrap, two products in campaigns, and stops."""
    jam = ("Jam", 1500, exponential(40), "operating")
    fault = ("Robot fault", 9000, lognormal(300, 0.5), "operating")
    tips = ("Tips", 150, constant(180), "cycles")
    side, door = ("S", "D") if own_serials else ("U", "U")
    doors = 2 if own_serials else 1
    cells = [
        Cell("Floor", {"A": lognormal(48, 0.03), "B": lognormal(56, 0.03)}, changeover=240),
        Cell("Floor weld", lognormal(100, 0.05), servers=2, stops=(jam,)),
        Cell("Side press", lognormal(40, 0.05), prefix=side),
        Cell("Side weld", lognormal(50, 0.1), stops=(jam,)),
        Cell(
            "Framing",
            {"A": lognormal(54, 0.02), "B": lognormal(60, 0.02)},
            stops=(fault, tips),
            assembles=True,
        ),
        Cell("Door", lognormal(48 / doors, 0.2), prefix=door),
        Cell("Hang", lognormal(52, 0.1), assembles=True),
        Cell("Check", lognormal(45, 0.1)),
        Cell("Repair", lognormal(300, 0.8), scrap=0.1),
        Cell("Polish", lognormal(50, 0.15)),
    ]
    ways = [
        Way("Floor", "Floor weld", 2),
        Way("Floor weld", "Framing", 3),
        Way("Side press", "Side weld", 2),
        Way("Side weld", "Framing", 5),
        Way("Framing", "Hang", 4),
        Way("Door", "Hang", 8, quantity=doors),
        Way("Hang", "Check", 1),
        Way("Check", "Polish", 2, share=0.92),
        Way("Check", "Repair", 3, share=0.08),
        Way("Repair", "Check", float("inf")),
    ]
    return cells, ways, ("A",) * 60 + ("B",) * 30
