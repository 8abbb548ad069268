"""Parses the command line, runs the verb, and turns bad input into one message."""

from __future__ import annotations

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from ..model.errors import InputError
from ..runtime.first_compile import announce_compiling
from ..runtime.log_routing import send_warnings_to
from .arguments import NODES, PROGRAM, build_parser

BAD_INPUT, INTERRUPTED = 2, 130  # exit statuses


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the verb in `arguments`, or else on the command line, and returns the exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    ros_start = words.index("--ros-args") if "--ros-args" in words else len(words)
    parser = build_parser()
    options = parser.parse_args(words[:ros_start])
    options.ros_arguments = words[ros_start:]
    if options.ros_arguments and options.verb not in NODES:
        parser.error(f"{options.verb} takes no --ros-args")
    # Idle BLAS threads spin, and nothing here is large enough to gain from them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    send_warnings_to(lambda text: print(f"{PROGRAM}: warning: {text}", file=sys.stderr))
    if isinstance(sys.stdout, io.TextIOWrapper):  # write UTF-8 as to a file, in any locale
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    needs_ros, status = options.verb in (*NODES, "demo"), 0
    try:
        module = import_module(".ros_verbs" if needs_ros else f".{options.verb}", __package__)
        status = module.run(options) or 0
        sys.stdout.flush()
    except InputError as error:
        print(f"{PROGRAM}: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:  # which is the usual way to stop a node
        return 0 if needs_ros else INTERRUPTED
    except BrokenPipeError:  # as after `| head`. Python's last flush would fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status


def run(verb: str = "") -> None:
    """Runs `main` as a process, and exits. A `verb` is put before the command line's words.

    Unlike `main`, it changes settings of the whole process, as a library must not.
    """
    # numba makes a few hundred thousand objects. Collecting among them again and again, and once
    # more at exit, would take a fifth of a short run.
    gc.set_threshold(400_000, 20, 100)
    announce_compiling(lambda text: print(f"{PROGRAM}: {text}", file=sys.stderr))
    status = main([*verb.split(), *sys.argv[1:]])
    gc.freeze()
    sys.exit(status)
