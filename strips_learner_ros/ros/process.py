"""Starts ROS in a process, runs a node until a signal comes, and stops cleanly."""

from __future__ import annotations

import gc
import signal
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ..formats.config import read_clean_yaml
from ..model.errors import InputError
from .fast_dds import lift_sample_limit

SIGNALS = (signal.SIGINT, signal.SIGTERM)
# rclpy gives up the GIL several times per message. At Python's 5 ms, the threads that write
# the journal and feed the worker would then stall every callback.
_SWITCH_SECONDS = 0.001
_OBJECTS_PER_COLLECTION = 100_000  # fewer than offline, since no callback runs during a collection


@contextmanager
def ros_context(arguments: Sequence[str]) -> Iterator[None]:
    """Initialises rclpy for the block. Within it, SIGTERM raises `KeyboardInterrupt` too."""
    early_signals = _note_signals()  # an interrupt would leave rclpy's objects half built
    with tempfile.TemporaryDirectory() as folder:
        cleaned = ["strips-learner", *_clean_parameter_files(arguments, Path(folder))]
        try:
            rclpy.init(args=cleaned, signal_handler_options=SignalHandlerOptions.NO)
        except Exception as error:  # rclpy's own error types are not public
            raise InputError(f"bad ROS arguments: {str(error).partition(', at ')[0]}") from None
    try:
        rclpy.get_global_executor()  # else the first spin builds it
        for number in SIGNALS:
            signal.signal(number, _interrupt)
        if early_signals:
            _interrupt()
        with lift_sample_limit():
            yield
    except KeyboardInterrupt:
        for number in SIGNALS:  # Python drops its own handlers as it exits
            signal.signal(number, signal.SIG_IGN)
        raise
    finally:
        rclpy.try_shutdown()


def _note_signals() -> list[int]:
    """Returns a list to which each signal is added from now on, instead of taking effect."""
    signals: list[int] = []
    for number in SIGNALS:
        signal.signal(number, lambda number, _frame: signals.append(number))
    return signals


def _interrupt(*_: Any) -> None:
    """Raises `KeyboardInterrupt` for the first signal, and has later ones only noted."""
    # launch repeats a signal, which must not cut the clean-up short. With SIG_IGN here, Python
    # would print a traceback for one that is already pending.
    _note_signals()
    raise KeyboardInterrupt


def _clean_parameter_files(arguments: Sequence[str], folder: Path) -> Iterator[str]:
    """Yields the arguments, with each parameter file replaced by a clean copy in the folder.

    rcl reads only some of the ways in which editors save such a file.
    """
    for index, argument in enumerate(arguments):
        if index and arguments[index - 1] == "--params-file":
            clean = folder / f"{index}-{Path(argument).name}"
            clean.write_text(read_clean_yaml(Path(argument)), encoding="utf-8")
            yield str(clean)
        else:
            yield argument


def turn_until_signal(node: Node, turn: Callable[[], None]) -> None:
    """Calls `turn` until a signal comes, and lets the last call finish. Exceptions are logged."""
    signals = _note_signals()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    while not signals:
        try:
            turn()
        except Exception:
            node.get_logger().error(traceback.format_exc(), throttle_duration_sec=5.0)


def spin_until(node: Node, condition: Callable[[], Any]) -> None:
    """Spins the node until the condition is true."""
    while not condition():
        rclpy.spin_once(node, timeout_sec=0.05)


def call_service(node: Node, client: Any, request: Any, seconds: float = 60.0) -> Any:
    """Calls a service and returns its response, or None if there is none in time."""
    future = client.call_async(request)
    rclpy.spin_until_future_complete(node, future, timeout_sec=seconds)
    client.remove_pending_request(future)
    return future.result()
