"""Draws the learning curve as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .learning_curve import CurvePoint
from .markup import Markup, tag

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 520, 230, 36, 80, 12, 40  # the size and margins
_SERIES = {"changes": "#2563eb", "successes": "#c2570c"}  # the colour of each line


def draw_learning_curve(points: Sequence[CurvePoint]) -> Markup:
    """Plots the shares of explained changes and of successes against the number of attempts.

    There must be at least one point. A share with nothing to count is left out of its line.
    """
    most = max(points[-1][0], 20)

    def scale_x(count: float) -> float:
        """Converts a number of attempts to a position, on a log scale that begins at 10."""
        share = math.log(max(count, 10) / 10) / math.log(most / 10)
        return round(_LEFT + share * (_WIDTH - _LEFT - _RIGHT), 1)

    def scale_y(value: float) -> float:
        """Converts a share to a position, with 1 at the top."""
        return round(_TOP + (1 - value) * (_HEIGHT - _TOP - _BOTTOM), 1)

    middle, right, bottom = scale_x(most**0.5 * 10**0.5), scale_x(most), scale_y(0)
    parts = [tag("text", "attempts (log scale)", x=middle, y=_HEIGHT - 4, text_anchor="middle")]
    for value in (0, 0.5, 1):
        y = scale_y(value)
        parts.append(tag("line", x1=_LEFT, x2=right, y1=y, y2=y, class_="grid"))
        parts.append(tag("text", value, x=_LEFT - 6, y=y + 4, text_anchor="end"))
    for n in (first * 10**power for power in range(1, 10) for first in (1, 3)):
        if n <= most:
            parts.append(tag("text", f"{n:,}", x=scale_x(n), y=bottom + 16, text_anchor="middle"))
    for row, (name, colour) in enumerate(_SERIES.items()):
        counts = ((n, tally.changes if row == 0 else tally.successes) for n, tally in points)
        line = [(scale_x(n), scale_y(c.explained / c.total)) for n, c in counts if c.total]
        path = " ".join(f"{x},{y}" for x, y in line)
        parts.append(tag("polyline", points=path, fill="none", stroke=colour, stroke_width=2))
        parts += [tag("circle", cx=x, cy=y, r=3, fill=colour) for x, y in line]
        label_y = scale_y(0.6) + 18 * row
        parts.append(tag("text", name, x=right + 10, y=label_y, style=f"fill:{colour}"))
    return tag(
        "svg", *parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label="learning curve"
    )
