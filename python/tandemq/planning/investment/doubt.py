"""What the uncertainty of a line's figures adds to the errors of the plan to buy."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...methods.watch import Watch
from ...model.line import Line
from ...model.uncertainty import Z
from ..compare import plausible_comparisons
from ..doubt import error_note, widened, wider_error
from ..variants import at_capacity
from .answer import Investment
from .money import earnings


def with_doubt(
    found: Investment, base: Line, seed: int | None, threads: int, watch: Watch
) -> Investment:
    """The choice stays that for the figures as they stand."""
    name, figures, plan = found.objective, ("throughput", "sojourn"), found.line
    if name == "throughput":
        base, plan = at_capacity(base), at_capacity(plan)
    each = plausible_comparisons(base, [("Plan", plan)], seed, threads, watch)
    changes = [own[0] for own in each]
    gain_error = wider_error(found.gain_error, changes, name)
    result = widened(found.result, [own.result for own in changes], *figures)
    profit_error, meets_target = found.profit_error, found.meets_target
    if profit_error is not None and name == "throughput" and changes:
        # The demand may cap the sales of one plausible line and not those of another.
        sales = [earnings(base, found, own.base.throughput, own[0].throughput)[0] for own in each]
        profit_error = math.hypot(profit_error, Z * float(np.std(sales)))
    if meets_target and found.target_throughput is not None:
        meets_target = result.throughput - (result.throughput_error or 0) >= found.target_throughput
    note = error_note("the plan's gain", found.gain_error, gain_error, len(each))
    return replace(
        found,
        gain_error=gain_error,
        profit_error=profit_error,
        meets_target=meets_target,
        result=result,
        base=widened(found.base, [own.base for own in each], *figures),
        warnings=(*found.warnings, f"{note} Single options and other plans take them as sure."),
    )
