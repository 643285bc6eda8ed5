"""Lines, their results and their errors. All input is checked here."""

from collections.abc import Callable
from typing import Any

# What `Line.from_table` and `Line.from_dict` call. The package supplies them,
# since the readers build on this folder.
read_tables: Callable[..., Any]
read_document: Callable[..., Any]
