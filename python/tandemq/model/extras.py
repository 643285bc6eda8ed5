"""Packages that only some features need."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from .errors import MissingExtraError

_EXTRAS = {"openpyxl": "xlsx", "matplotlib": "plot", "pandas": "frames", "distributed": "cluster"}
_EXTRAS |= {"rustxes": "xes"}


def extra(module: str, feature: str) -> Any:
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{feature} needs {package}; run: pip install {package} "
            f"(it is tandemq's extra [{_EXTRAS[package]}])"
        ) from error
