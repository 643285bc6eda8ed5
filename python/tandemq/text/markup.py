"""HTML in which a string is text unless it is marked as markup."""

from __future__ import annotations

import html

from . import printable


class Markup(str):
    __slots__ = ()


def escaped(text: str) -> Markup:
    return text if isinstance(text, Markup) else Markup(html.escape(printable(text)))


def tag(selector: str, /, *children: str, **attributes: object) -> Markup:
    """`selector` is a name with classes, such as "div.card.wide"."""
    name, *classes = selector.split(".")
    named = {"class": " ".join(classes), **attributes} if classes else attributes
    listed = "".join(f' {k.replace("_", "-")}="{escaped(str(v))}"' for k, v in named.items())
    return Markup(f"<{name}{listed}>{''.join(map(escaped, children))}</{name}>")
