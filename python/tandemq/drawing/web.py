"""A drawing as HTML, for the report and for notebooks. It reflows to any width."""

from __future__ import annotations

from collections.abc import Iterable
from importlib.resources import files

from ..text.markup import Markup, tag
from .columns import BOX_WIDTH, TANK_HEIGHT, TANK_WIDTH, Column, Point, Stroke, columns_of
from .flows import FLOW_KEY, OVERLOAD, FlowChart, name_parts
from .layout import reach
from .sketch import COLOURS, Box, Sketch, Tank

_MOST_SCROLLED = 14
_SCALE = 10  # browsers set very small type in an SVG badly, even when it is scaled up


def style() -> Markup:
    colours = "; ".join(f"--{kind}: {colour}" for kind, colour in COLOURS.items())
    rules = files(__package__).joinpath("web.css").read_text(encoding="utf-8")
    return Markup(f".tandemq {{ {colours}; }}\n{rules}")


def bar(parts: Iterable[tuple[str, float]], label: str = "") -> Markup:
    """Each part is a class and a share of the width."""
    pieces = (
        tag(f"i.{kind}", style=f"width:{100 * min(share, 1):.2f}%")
        for kind, share in parts
        if share >= 5e-4
    )
    spoken = {"role": "img", "aria_label": label} if label else {"aria_hidden": "true"}
    return tag("span.bar", *pieces, **spoken)


def shares_bar(shares: Iterable[tuple[str, float]]) -> Markup:
    shares = list(shares)
    return bar(shares, ", ".join(f"{name} {share:.0%}" for name, share in shares))


def drawn(sketch: Sketch) -> Markup:
    """Needs `style`, and an element of class "tandemq" around it."""
    columns = columns_of(sketch)
    width = sum(column.width for column in columns) + 0.5
    # Feeders and loops are hard to follow from row to row, so a small plant scrolls instead.
    is_series = len(columns) == len(sketch.boxes) == len(sketch.arrows) + 1
    frame = "div.plant" if is_series or len(columns) > _MOST_SCROLLED else "div.plant.whole"
    return tag(frame, tag("div", *map(_column, columns), style=f"--width:{width:.1f}"))


def flows(chart: FlowChart) -> Markup:
    """Needs what `drawn` needs. The arcs stretch to the width that the stations leave."""
    count = len(chart.rows)

    def side(is_forward: bool) -> Markup:
        shapes = []
        for arc in (arc for arc in chart.arcs if arc.is_forward == is_forward):
            start, end, out = arc.curve(count)
            start, end, far = 30 * start, 30 * end, 128 * out  # a curve gets 3/4 of the way there
            path = f"M0 {start:.0f}C{far:.0f} {start:.0f} {far:.0f} {end:.0f} 4 {end:.0f}"
            width, ink = f"{0.7 + 4.3 * arc.weight:.1f}", f"{0.35 + 0.45 * arc.weight:.2f}"
            shapes.append(tag("path", d=path, stroke_width=width, opacity=ink))
            shapes.append(tag("polygon", points=f"0,{end:.0f} 5,{end - 5:.0f} 5,{end + 5:.0f}"))
        frame = {"viewBox": f"0 0 100 {30 * count}", "preserveAspectRatio": "none"}
        kind = "svg.forward" if is_forward else "svg.back"
        return tag(kind, *shapes, **frame, style=f"height:{34 * count}px", aria_hidden="true")

    centres = (
        tag(
            "div.centre.over" if load >= OVERLOAD else "div.centre",
            *(tag("b", part) for part in name_parts(name)),
            tag("span", f"{load:.0%}"),
            bar([("busy", load)]),
            title=name,
        )
        for name, load in chart.rows
    )
    drawing = tag("div.flows", side(False), tag("div", *centres), side(True))
    return tag("div", drawing, tag("p.aside", f"{FLOW_KEY} {chart.note}".strip()))


def _number(length: float) -> str:
    return f"{round(_SCALE * length, 1):g}"


def _points(points: Iterable[Point]) -> str:
    return " ".join(f"{_number(x)},{_number(y)}" for x, y in points)


def _column(column: Column) -> Markup:
    top, bottom = column.extent
    shapes = [
        *map(_stroke, column.strokes),
        *(tag(f"polygon.{kind}", points=_points(points)) for kind, points in column.heads),
        *(shape for centre, tank in column.tanks for shape in _tank(centre, tank)),
    ]
    view = " ".join(map(_number, (0, top, column.width, bottom - top)))
    return tag(
        "div.column",
        tag("svg", *shapes, viewBox=view, preserveAspectRatio="none"),
        *(_box((x, y - top), box) for (x, y), box in column.boxes),
        style=f"width:{column.width:.2f}em;height:{bottom - top:.2f}em;"
        f"vertical-align:{-bottom:.2f}em",
    )


def _stroke(stroke: Stroke) -> Markup:
    steps = "".join("LC"[len(step) > 1] + _points(step) for step in stroke.steps)
    return tag(f"path.{stroke.kind}", d=f"M{_points([stroke.start])}{steps}")


def _tank(centre: Point, tank: Tank) -> list[Markup]:
    x, y = centre
    frame = {"x": x - TANK_WIDTH / 2, "y": y - TANK_HEIGHT / 2, "height": TANK_HEIGHT}
    place = {name: _number(length) for name, length in frame.items()}
    widths = {"empty": TANK_WIDTH, "filled": TANK_WIDTH * tank.fill, "tank": TANK_WIDTH}
    texts = (("text.places", tank.inside, 0.32), ("text", tank.above, -1.05))
    return [
        *(tag(f"rect.{kind}", width=_number(w), **place) for kind, w in widths.items() if w),
        *(
            tag(selector, words, x=_number(x), y=_number(y + drop))
            for selector, words, drop in (*texts, ("text", tank.below, 1.65))
            if words
        ),
    ]


def _box(centre: Point, box: Box) -> Markup:
    (x, y), half = centre, reach(box)
    return tag(
        "div.station.bottleneck" if box.is_bottleneck else "div.station",
        tag("b", box.name),
        tag("span", box.detail),
        *[tag("em", "bottleneck")] * box.is_bottleneck,
        *([shares_bar(box.shares)] if box.shares else []),
        title=f"{box.name}: {box.detail}",
        style=f"left:{x - BOX_WIDTH / 2:.2f}em;top:{y - half:.2f}em;"
        f"width:{BOX_WIDTH:g}em;height:{2 * half:g}em",
    )
