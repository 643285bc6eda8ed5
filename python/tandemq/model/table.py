"""The released import path of `tandemq.tables` and its modules."""

import importlib
import sys

for _name in ("cells", "frames", "headers", "layout", "stations", "values"):
    _module = importlib.import_module(f"tandemq.tables.{_name.replace('stations', 'plant')}")
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = _module
