"""The learning curve, as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .learning_curve import Point
from .markup import Markup, tag

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 520, 230, 36, 80, 12, 40
_SERIES = {"changes": "#2563eb", "successes": "#c2570c"}


def learning_curve(points: Sequence[Point]) -> Markup:
    most = max(points[-1][0], 20)

    def x(count: float) -> float:
        share = math.log(max(count, 10) / 10) / math.log(most / 10)
        return round(_LEFT + share * (_WIDTH - _LEFT - _RIGHT), 1)

    def y(value: float) -> float:
        return round(_TOP + (1 - value) * (_HEIGHT - _TOP - _BOTTOM), 1)

    parts = [
        tag(
            "text",
            "attempts (log scale)",
            x=x(most**0.5 * 10**0.5),
            y=_HEIGHT - 4,
            text_anchor="middle",
        )
    ]
    for value in (0, 0.5, 1):
        parts.append(tag("line", x1=_LEFT, x2=x(most), y1=y(value), y2=y(value), class_="grid"))
        parts.append(tag("text", value, x=_LEFT - 6, y=y(value) + 4, text_anchor="end"))
    ticks = (first * 10**power for power in range(1, 10) for first in (1, 3))
    parts += [
        tag("text", f"{n:,}", x=x(n), y=y(0) + 16, text_anchor="middle") for n in ticks if n <= most
    ]
    for row, (name, colour) in enumerate(_SERIES.items()):
        counts = ((n, tally.changes if row == 0 else tally.successes) for n, tally in points)
        # A share of nothing says nothing.
        line = [(x(n), y(each.explained / each.total)) for n, each in counts if each.total]
        path = " ".join(f"{across},{down}" for across, down in line)
        parts.append(tag("polyline", points=path, fill="none", stroke=colour, stroke_width=2))
        parts += [tag("circle", cx=across, cy=down, r=3, fill=colour) for across, down in line]
        parts.append(tag("text", name, x=x(most) + 10, y=y(0.6) + 18 * row, style=f"fill:{colour}"))
    return tag(
        "svg", *parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label="learning curve"
    )
