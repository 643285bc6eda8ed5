"""Section 7 of Van Houdt and Alfa (2004). With a path, it also draws their three figures."""

from __future__ import annotations

import sys

import numpy as np

import tandemq as tq

FIRST = tq.DiscretePH([1 / 3, 2 / 3], [[4 / 5, 0], [0, 19 / 20]])
SECOND = tq.DiscretePH(
    [1 / 16, 1 / 8, 13 / 16], [[3 / 4, 1 / 8, 0], [1 / 10, 4 / 5, 0], [0, 0, 0.93887]]
)
SERVERS = {
    "Er5": tq.DiscretePH.geometric(15, stages=5),
    "Geo": tq.DiscretePH.geometric(15),
    "HypGeo": tq.DiscretePH([9 / 10, 1 / 10], [[4 / 5, 0], [0, 104 / 105]]),
}
BURSTS = {length: tq.DMAP.on_off(1 / 16, mean_on=length, mean_off=length) for length in (40, 400)}

print("7.1: mean response time with buffers of 0, 1, 2, 5, 10 and 20")
by_buffer = {
    length: {b: tq.slotted_tandem(bursts, FIRST, SECOND, b).sojourn for b in (0, 1, 2, 5, 10, 20)}
    for length, bursts in BURSTS.items()
}
for length, times in by_buffer.items():
    print(f"  bursts of {length}:", *(f"{time.mean():.4f}" for time in times.values()))

print("7.2: highest stable load with buffers of 0 and 10, and mean response time with 10")
loads, by_servers = {}, {}
for pair in ("Er5 Er5", "Geo Geo", "Er5 HypGeo", "HypGeo Er5", "HypGeo HypGeo"):
    lines = [tq.slotted_tandem(BURSTS[40], *map(SERVERS.get, pair.split()), b) for b in range(11)]
    loads[pair], by_servers[pair] = [line.max_load for line in lines], lines[10].sojourn
    print(f"  {pair}: {loads[pair][0]:.6f} {loads[pair][10]:.6f} {by_servers[pair].mean():.3f}")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure((9, 6), layout="constrained")
    axes, slots = figure.subplots(2, 2).ravel(), np.arange(0, 1001, 8)
    titles = ("By buffer, bursts of 40", "By buffer, bursts of 400", "By servers, buffer of 10")
    for ax, times, title in zip(axes, (*by_buffer.values(), by_servers), titles, strict=False):
        for label, time in times.items():
            ax.semilogy(slots, time.sf(slots), label=label)
        ax.set(title=title, xlabel="slots", ylabel="P(response time > slots)", ylim=(1e-6, 1))
    for label, values in loads.items():
        axes[3].plot(values, marker=".", label=label)
    axes[3].set(title="Highest stable load", xlabel="buffer")
    for ax in axes:
        ax.legend(fontsize="small")
    figure.savefig(sys.argv[1], dpi=85)
