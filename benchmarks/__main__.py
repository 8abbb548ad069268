"""Runs the benchmarks, and writes their tables and plots."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
from pathlib import Path

from .harness import Run

# Each section with its module, in which `measure_SECTION` returns the section's Markdown.
SECTIONS = {
    **dict.fromkeys(("observability", "curves", "variants", "ablation", "calibration"), "accuracy"),
    **{name: name for name in ("closed_loop", "commands", "curiosity", "peers", "speed")},
    **{name: name for name in ("headline", "repair", "endurance", "node", "soak")},
    **{name: name for name in ("online", "changes", "acting")},
}


def main() -> None:
    """Runs the sections that the command line names, or else all of them."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; default: all"
    )
    parser.add_argument("--quick", action="store_true", help="small sizes and one seed")
    parser.add_argument("--output", type=Path, default=Path(__file__).with_name("results"))
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    importlib.import_module("strips_learner_ros.runtime.warm_up").warm_up()
    run = Run(options.quick, options.output)
    run.folder.mkdir(parents=True, exist_ok=True)
    for name in options.sections or SECTIONS:
        print(name, file=sys.stderr)
        module = importlib.import_module(f"benchmarks.{SECTIONS[name]}")
        tables = getattr(module, f"measure_{name}")(run)
        (run.folder / f"{name}.md").write_text(tables)
        print(tables, flush=True)


if __name__ == "__main__":
    main()
