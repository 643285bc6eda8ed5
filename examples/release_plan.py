"""A linear program that plans the releases of four shifts, with a line's clearing function.

It meets the demand with the least WIP and finished stock. A shift's output is bounded by the
clearing function at the mean of the WIP at its start and its end.
"""

import numpy as np
from scipy.optimize import linprog

import tandemq as tq

SHIFT = 480  # minutes
demand, start = np.array([40, 60, 90, 70]), 2  # jobs due in each shift, and the WIP now
cell = tq.Line.from_arrays([4, 5, 4], scv=1, buffer=6, time_unit="min")
slopes, intercepts = tq.operating_curve(cell).segments()

one, total = np.eye(4), np.tri(4)  # the unknowns are four releases, then four outputs
output, made = np.c_[0 * one, one], np.c_[0 * one, total]
gain = np.c_[total, -total]  # of WIP, by the end of each shift
mean_gain = gain - np.c_[one, -one] / 2
plan = linprog(
    (2 * gain + made).sum(axis=0),  # a job in process costs twice a finished one
    A_ub=np.vstack([-made, -gain, *(output - SHIFT * s * mean_gain for s in slopes)]),
    b_ub=np.r_[-demand.cumsum(), [start] * 4, np.repeat(SHIFT * (intercepts + slopes * start), 4)],
    method="highs",
)
for name, row in zip(("Demand", "Release", "Output"), (demand, *plan.x.reshape(2, 4)), strict=True):
    print(f"{name:8}", *(f"{jobs:3.0f}" for jobs in row))
