"""Plants that several tests share."""

import math

import tandemq as tq

HOUR = 3600

BODY_SHOP = tq.Line(
    [
        tq.Station(
            "Frame",
            {"A": 50, "B": 58},
            scv=0,
            changeover=600,
            stops=[
                tq.Stop("Jam", every=1200, lasts=30),
                tq.Stop("Drive", every=4 * HOUR, lasts=tq.Lognormal(600, 4), crew="Fitters"),
                tq.Stop("Tips", every=200, lasts=tq.Constant(180), basis="cycles"),
            ],
        ),
        tq.Station("Wheel", 12, scv=0.2, operator="Cell", attended=5),
        tq.Station("Mount", 55, scv=0.1, join="all", mtbf=9000, mttr=tq.Gamma(120, 0.5)),
        tq.Station("Test", 40, scv=0.1, join="any", changeover={("A", "B"): tq.Uniform(5, 15)}),
        tq.Station("Repair", 300, scv=1, operator="Cell", scrap=0.1),
        tq.Station(
            "Oven", 1000, scv=0, batch=20, calendar=tq.Calendar(24 * HOUR, [(0, 23 * HOUR)])
        ),
        tq.Station("Box", {"A": tq.Erlang(150, 4), "B": tq.Empirical([100, 180])}, pack=4),
    ],
    links=[
        tq.Link("Frame", "Mount", buffer=4),
        tq.Link("Wheel", "Mount", buffer=20, quantity=4),
        tq.Link("Mount", "Test", buffer=2, transit=10),
        tq.Link("Mount", "Frame", carriers=5),
        tq.Link("Test", "Oven", buffer=40, share=0.92),
        tq.Link("Test", "Repair", buffer=3, share=0.08),
        tq.Link("Repair", "Test", buffer=math.inf),
        tq.Link("Oven", "Box", buffer=20),
    ],
    crews={"Fitters": 1, "Cell": 2},
    sequence=[("A", 200), ("B", 80)],
    calendar=tq.Calendar(24 * HOUR, [(6 * HOUR, 10 * HOUR), (10.5 * HOUR, 22 * HOUR)]),
    time_unit="s",
    unit="boxes",
)


def plant(links, stations=None, **options):
    """Exponential stations of mean 1 with one letter for a name, and buffers of 2.

    `links` is like "AB BC", or a dict from such pairs to the arguments of each link. `stations` has
    the further arguments of some stations.
    """
    links = {pair: {} for pair in links.split()} if isinstance(links, str) else links
    stations = stations or {}
    names = sorted({*stations, *(name for pair in links for name in pair[:2])})
    return tq.Line(
        [tq.Station(name, **{"service": 1, "scv": 1} | stations.get(name, {})) for name in names],
        links=[
            tq.Link(*pair[:2], **({} if "carriers" in fields else {"buffer": 2}) | fields)
            for pair, fields in links.items()
        ],
        **options,
    )
