"""The process that relearns. A crash there spares the node, and it has a GIL of its own.

`Worker` is the node's side of the connection, and `serve` is the process's side.
"""

from __future__ import annotations

import ctypes
import gc
import logging
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ..learning.jit import threads
from .channel import Channel
from .log_routing import send_warnings_to

if TYPE_CHECKING:
    from ..learning.relearn import Relearned, Relearning

# With the node's import path, so that it runs the node's code whatever folder it is in.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve; serve()"
_NICENESS = 5  # a third of the node's share. At 10, a busy computer made relearns ten times as long
_PR_SET_PDEATHSIG = 1
_OUT_OF_MEMORY = 12  # its exit status
_log = logging.getLogger(__name__)


@dataclass
class WorkerReply:
    """The result of a relearn, or else the problem that kept it from one, and what it logged."""

    relearned: Relearned | None = None
    problem: str = ""
    warnings: list[str] = field(default_factory=list)


class Worker:
    """Starts, uses and ends the relearning process.

    Call `start` and `relearn` from one long-lived thread, since the process dies with that thread.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._starting = threading.Lock()

    @property
    def pid(self) -> int | None:
        """Gives the process's id, or None while there is none."""
        return self._process.pid if self._process else None

    @property
    def has_died(self) -> bool:
        """Tells whether the process has ended without a call of `end`."""
        return self._process is not None and self._process.poll() is not None

    def start(self) -> None:
        """Starts the process, unless there is one or `interrupt` has been called."""
        with self._starting:
            if self._process or self._closed:
                return
            ours, theirs = socket.socketpair()
            with ours, theirs:
                arguments = map(str, (theirs.fileno(), os.getpid(), *sys.path))
                process = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, *arguments],
                    stdin=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,  # a signal to the process group is the node's to act on
                )
                self._file = ours.makefile("rwb")
            self._channel, self._process = Channel(self._file), process

    def relearn(self, relearning: Relearning) -> WorkerReply:
        """Runs the relearn in the process, and waits. Any failure becomes the reply's `problem`."""
        if self.has_died:
            _log.warning("%s; another takes over", self.end())
        try:
            self.start()
            self._channel.send(relearning)
            reply: WorkerReply = self._channel.receive()
        except Exception as error:
            hung_up = isinstance(error, EOFError | ConnectionError | pickle.UnpicklingError)
            cause = self.end(patience=5.0 if hung_up else 0.0)
            return WorkerReply(problem=cause if hung_up else _describe_error(error))
        self._channel.share(reply.relearned)
        return reply

    def end(self, patience: float = 0.0) -> str:
        """Kills the process after `patience` seconds, and returns a sentence on how it ended.

        The next relearn starts another.
        """
        if (process := self._process) is None:
            return ""
        with suppress(subprocess.TimeoutExpired):
            process.wait(patience)
        process.kill()
        status, self._process = process.wait(), None
        with suppress(OSError):
            self._file.close()
        return f"the relearning process {_describe_exit(status)}"

    def interrupt(self) -> None:
        """Kills the process, and lets no other start. Any thread may call it."""
        with self._starting:
            self._closed = True
            self.kill()

    def kill(self) -> None:
        """Kills the process, so that a running relearn fails. Any thread may call it."""
        if process := self._process:
            process.kill()


def _describe_exit(status: int) -> str:
    """Returns words that complete "the relearning process ..." for this exit status."""
    if status == _OUT_OF_MEMORY:
        return "ran out of memory; a smaller `window` needs less"
    if status == -signal.SIGKILL:
        return "was killed, perhaps for lack of memory"
    if status < 0:
        return f"died ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def _describe_error(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def serve() -> None:
    """Answers the node's requests until it hangs up. This is the worker's main function."""
    descriptor, node = map(int, sys.argv[1:3])
    _give_way_to(node)
    gc.set_threshold(100_000, 20, 100)  # numba makes a few hundred thousand objects
    with suppress(EOFError, ConnectionError), socket.socket(fileno=descriptor) as connection:
        channel = Channel(connection.makefile("rwb"))
        try:
            while True:
                reply = _run_relearn(channel.receive())
                channel.send(reply)
                channel.share(reply.relearned)
                # A search leaves its window and tables in reference cycles. Quick relearns make too
                # few objects to set off a collection, so those would pile up.
                gc.collect()
        except MemoryError:
            os._exit(_OUT_OF_MEMORY)


def _run_relearn(relearning: Relearning) -> WorkerReply:
    """Returns the result or the error of a relearn, with the warnings that it logged."""
    reply = WorkerReply()
    send_warnings_to(reply.warnings.append)
    try:
        reply.relearned = relearning.run()
    except MemoryError:
        raise
    except Exception as error:
        reply.problem = _describe_error(error)
        reply.warnings.append(traceback.format_exc().rstrip())
    return reply


def _give_way_to(node: int) -> None:
    """Makes this process die with the node, whose process id is `node`, and never crowd it out.

    It uses one core at a lower priority, and is the first that is killed when memory runs out.
    """
    threads.threaded = False
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
    if os.getppid() != node:  # it died before we could ask to be told
        sys.exit()
    os.nice(_NICENESS)
