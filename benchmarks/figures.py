"""Draws the plots of the accuracy benchmarks."""

from __future__ import annotations

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .harness import Row, list_distinct, mean, select

_LINES = {"paper": "--", "refined": "-"}
_LABELS = {"error": "error rate", "f_score": "F-score", "solved": "problems solved"}


def _plot_lines(axes: Axes, rows: list[Row], across: str, measure: str) -> None:
    """Plots the mean of `measure` against the column `across`, for each world and method."""
    for colour, world in enumerate(list_distinct(rows, "world")):
        for method, style in _LINES.items():
            own = select(rows, world=world, method=method)
            xs = sorted(list_distinct(own, across))
            ys = [mean(own, measure, **{across: x}) for x in xs]
            label = world if method == "refined" else None
            axes.plot(xs, ys, style, color=f"C{colour}", marker="o", markersize=3, label=label)
    axes.set_xscale("log")
    axes.set_xticks(xs, [f"{x:.0%}" if across == "seen" else f"{x:,}" for x in xs])
    axes.minorticks_off()
    axes.grid(alpha=0.3)


def _save(figure: Figure, path: Path) -> None:
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(
        *handles, loc="outside lower center", ncols=5, title="solid: refined; dashed: paper"
    )
    figure.savefig(path, dpi=100)


def plot_observability(rows: list[Row], path: Path) -> None:
    """Draws error and F-score by the share seen and the noise, as in the paper's Figure 5."""
    noises = list_distinct(rows, "noise")
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    grid = figure.subplots(2, len(noises), sharey="row", sharex=True, squeeze=False)
    for line, measure in zip(grid, ("error", "f_score"), strict=True):
        line[0].set_ylabel(_LABELS[measure])
        for axes, noise in zip(line, noises, strict=True):
            _plot_lines(axes, select(rows, noise=noise), "seen", measure)
            axes.set(title=f"{noise:.0%} noise") if measure == "error" else axes.set(
                xlabel="fluents seen"
            )
    _save(figure, path)


def plot_learning_curves(rows: list[Row], path: Path) -> None:
    """Draws error, F-score and problems solved by the number of attempts."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, measure in zip(figure.subplots(1, 3), _LABELS, strict=True):
        _plot_lines(axes, rows, "steps", measure)
        axes.set(xlabel="attempts (25% seen, 5% noise)", title=_LABELS[measure])
    _save(figure, path)


def plot_variants(means: dict[str, tuple[float, float]], path: Path) -> None:
    """Draws each variant's mean F-score and standard error, as in the paper's Figure 4."""
    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    values, errors = zip(*means.values(), strict=True)
    axes.errorbar(values, list(means), xerr=errors, fmt="o", capsize=4)
    axes.set(xlabel="F-score of the classifiers")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)
