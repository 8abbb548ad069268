"""Implements `strips-learner repair`, which mends a written domain by a log."""

from __future__ import annotations

import argparse
import sys

from ..formats.pddl.written import WrittenDomain
from ..formats.text import write_bytes
from ..formats.verbatim import read_verbatim
from ..report.repair import render_repair
from .check import get_exit_status, load_log
from .output import check_output, write_output


def run(options: argparse.Namespace) -> int:
    """Writes the repaired domain, lists the edits, and returns its verdict as the status."""
    inputs = [options.vocabulary, options.config, *options.inputs]
    check_output(options.output, inputs)  # it may be the domain itself
    check_output(options.report, [*inputs, options.domain, options.output])
    file, keep = read_verbatim(options.domain), ",".join(options.keep).replace(",", " ").split()
    written = WrittenDomain(file.text, str(options.domain), keep)
    repair = load_log(options, written.domain, takes_any_command=True).review(written).repair()
    for edit in repair.edits:
        print(edit, *(f"  at {each}" for each in edit.examples[:1]), sep="\n", file=sys.stderr)
    print(f"{len(repair.edits)} edit(s) made", *repair.lines(), sep="\n", file=sys.stderr)
    if options.report:
        write_output(options.report, render_repair(written, repair))
    if options.output:
        write_bytes(options.output, file.encode(repair.pddl))
    else:
        sys.stdout.buffer.write(file.encode(repair.pddl))
    return get_exit_status(repair)
