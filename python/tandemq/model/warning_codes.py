"""The stable codes of warnings."""

from .._native import kernels
from . import checks


def warning_code(warning: str) -> str:
    """The code of an entry of any `warnings`, such as "time_limit". Unlike the wording, it stays
    the same from release to release. A text that is no known warning has the code "other"."""
    if not isinstance(warning, str):
        raise checks.refuse("warning", warning, "one entry of a result's warnings")
    return kernels.warning_code(warning.encode("utf-8", "replace"))
