"""The single changes that help a shop most."""

from __future__ import annotations

from ...model.result import Result
from ...planning.bottlenecks import Gain
from ...text.markup import tag
from ..choices import best_levers
from ..figures import MINUS, measured, percent
from ..parts import aside, block, filled_table
from .figures import Times, period_of, ranked_table
from .study import ShopFindings


def best_actions(findings: ShopFindings, result: Result) -> str:
    gains, (period, length) = findings.gains, period_of(findings.today.line)
    if not (gains and (levers := best_levers(gains))):
        return ""

    def gain(lever: Gain) -> dict[str, str]:
        share = percent(lever.gain / gains.value, lever.error / gains.value)
        if gains.objective == "throughput":
            more = "\u00a0".join(measured(length * lever.gain, length * lever.error))
            return {f"More per {period}": more, "Gain": share}
        times = Times(result)
        return {f"Saves ({times.unit})": times.measured(lever.gain, lever.error), "Gain": share}

    rows: dict[str, dict[str, str]] = {
        lever.action: {"": tag("b", lever.action), **gain(lever)} for lever in levers
    }
    if (found := findings.effects) and found.converged:
        for title, cells in gains._stock_columns(found).items():
            shares = {own.name: cell for own, cell in zip(found.differences, cells, strict=True)}
            for action, row in rows.items():
                row[title] = shares.get(action, "").replace("-", MINUS)
    aim = "output" if gains.objective == "throughput" else "lead time"
    doubt = " The search was cut short, so better ones may exist." * (not gains.converged)
    return block(
        "The best actions",
        aside(f"The best change of each kind for the {aim}, taken alone.{doubt}"),
        filled_table([*rows.values()], "actions"),
    )


def remedies(findings: ShopFindings) -> str:
    """For an overloaded shop."""
    if not (findings.gains and findings.gains.levers):
        return ""
    columns = findings.gains._remedies().columns
    titles = ["", *list(columns)[1:]]
    rows = [dict(zip(titles, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return block(
        "What is enough",
        aside("Each overloaded station or crew needs one of its changes."),
        ranked_table(rows, "actions.wraps", "changes"),
    )
