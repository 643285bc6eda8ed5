"""HTML in which a string is text unless it is marked as markup."""

from __future__ import annotations

import html
from functools import lru_cache

from . import printable


class Markup(str):
    __slots__ = ()


def escaped(text: str) -> Markup:
    return text if isinstance(text, Markup) else Markup(html.escape(printable(text)))


@lru_cache(maxsize=1000)  # a drawing repeats the same few for every station
def _attribute(name: str, value: str) -> str:
    return f' {name.replace("_", "-")}="{escaped(value)}"'


def tag(selector: str, /, *children: str, **attributes: object) -> Markup:
    """`selector` is a name with classes, such as "div.card.wide"."""
    name, *classes = selector.split(".")
    named = {"class": " ".join(classes), **attributes} if classes else attributes
    listed = "".join([_attribute(key, str(value)) for key, value in named.items()])
    return Markup(f"<{name}{listed}>{''.join(map(escaped, children))}</{name}>")
