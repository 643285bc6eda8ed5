"""Distributions as they are named or spelt out in a cell, such as Triangular(40, 50, 70)."""

from __future__ import annotations

import json
import re
from typing import Any, cast

from ..model import checks, distributions as d
from ..model.errors import InputError
from .words import folded, meanings

_NAMES = meanings(
    {
        "constant": "deterministic fixed konstant constante fijo fixe fixo",
        "exponential": "exponentiell exponencial exponentielle expo",
        "twomoment": "",
        "lognormal": "lognormale",
        "normal": "normale",
    }
)
FIXED_SCVS = {"constant": 0, "exponential": 1}
BY_MOMENTS: dict[str, Any] = {
    "gamma": d.Gamma,
    "erlang": d.TwoMoment,
    "hyperexponential": d.TwoMoment,
    "twomoment": d.TwoMoment,
    "lognormal": d.Lognormal,
    "weibull": d.Weibull,
    "normal": d.Normal,
}
KNOWN = "constant, exponential, gamma, lognormal, Weibull or normal"
_CLASSES: dict[str, Any] = {kind.__name__.lower(): kind for kind in d.Distribution.__subclasses__()}
# The order of other parameters differs between programs, so they must be named.
_IN_ORDER = (d.Constant, d.Exponential, d.Uniform, d.Triangular, d.Empirical)
_CALL = re.compile(r"\s*([A-Za-z]+) ?\((.*)\)\s*", re.DOTALL)


def shape_of(cell: object) -> str:
    word = re.sub(r"[\W_]", "", folded(cell))
    return _NAMES.get(word, word)


def parsed(cell: object) -> d.Distribution | None:
    """None if the cell does not spell out a distribution."""
    call = _CALL.fullmatch(cell) if isinstance(cell, str) else None
    kind = call and _CLASSES.get(shape_of(call[1]))
    if not call or not kind:
        return None
    listed = call[2].replace(";", ",") if "," not in call[2] else call[2]
    try:
        if listed.count("[") > 2 * d.MAX_PHASES:
            raise ValueError
        if "=" not in listed and kind in _IN_ORDER:
            values = json.loads(f"[{listed}]")
            return cast(d.Distribution, kind(values) if kind is d.Empirical else kind(*values))
        named = json.loads("{" + re.sub(r"\b([A-Za-z]+) ?=", r'"\1":', listed) + "}")
        if "sd" in named and "scv" not in named:
            named["scv"] = (named.pop("sd") / named["mean"]) ** 2
        return cast(d.Distribution, kind(**named))
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, ArithmeticError):
        example = ", ".join(f"{name}=..." for name in kind._PARAMETERS)
        raise checks.refuse("the distribution", cell, f"{kind.__name__}({example})") from None


def spelt(time: d.Distribution) -> str:
    arguments = ", ".join(f"{k}={json.dumps(v)}" for k, v in time._arguments().items())
    return f"{type(time).__name__}({arguments})"
