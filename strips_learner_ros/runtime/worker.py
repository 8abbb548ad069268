"""The process that relearns: a crash there spares the node, and it has a GIL of its own."""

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

if TYPE_CHECKING:
    from ..learning.relearn import Relearned, Relearning

# With the node's import path, so that it runs the node's code whatever folder it is in.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[3:]; from {__name__} import serve; serve()"
_NICENESS = 5  # a third of the node's share. At 10, a busy computer made relearns ten times as long
_PR_SET_PDEATHSIG = 1
_OUT_OF_MEMORY = 12  # its exit status
_log = logging.getLogger(__name__)


@dataclass
class Reply:
    relearned: Relearned | None = None
    problem: str = ""
    warnings: list[str] = field(default_factory=list)


class Worker:
    """Call `start` and `relearn` from one thread that lasts: the process ends when it does."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._starting = threading.Lock()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def has_died(self) -> bool:
        return self._process is not None and self._process.poll() is not None

    def start(self) -> None:
        """Unless it runs."""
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

    def relearn(self, relearning: Relearning) -> Reply:
        if self.has_died:
            _log.warning("%s; another takes over", self.end())
        try:
            self.start()
            self._channel.send(relearning)
            reply: Reply = self._channel.receive()
        except Exception as error:
            hung_up = isinstance(error, EOFError | ConnectionError | pickle.UnpicklingError)
            cause = self.end(patience=5.0 if hung_up else 0.0)
            return Reply(problem=cause if hung_up else _described(error))
        self._channel.share(reply.relearned)
        return reply

    def end(self, patience: float = 0.0) -> str:
        """Says how the process ended. The next relearn starts another."""
        if (process := self._process) is None:
            return ""
        with suppress(subprocess.TimeoutExpired):
            process.wait(patience)
        process.kill()
        status, self._process = process.wait(), None
        with suppress(OSError):
            self._file.close()
        return f"the relearning process {_ending(status)}"

    def interrupt(self) -> None:
        """For good, and from any thread."""
        with self._starting:
            self._closed = True
            self.kill()

    def kill(self) -> None:
        """From any thread. The relearn that runs then fails."""
        if process := self._process:
            process.kill()


def _ending(status: int) -> str:
    if status == _OUT_OF_MEMORY:
        return "ran out of memory; a smaller `window` needs less"
    if status == -signal.SIGKILL:
        return "was killed, perhaps for lack of memory"
    if status < 0:
        return f"died ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


class _Warnings(logging.Handler):
    def __init__(self, reply: Reply) -> None:
        super().__init__()
        self._reply = reply

    def emit(self, record: logging.LogRecord) -> None:
        self._reply.warnings.append(record.getMessage())


def serve() -> None:
    """The worker's own side. It ends when the node hangs up."""
    descriptor, node = map(int, sys.argv[1:3])
    _give_way_to(node)
    gc.set_threshold(100_000, 20, 100)  # numba makes a few hundred thousand objects
    with suppress(EOFError, ConnectionError), socket.socket(fileno=descriptor) as connection:
        channel = Channel(connection.makefile("rwb"))
        try:
            while True:
                reply = _answer(channel.receive())
                channel.send(reply)
                channel.share(reply.relearned)
        except MemoryError:
            os._exit(_OUT_OF_MEMORY)


def _answer(relearning: Relearning) -> Reply:
    reply = Reply()
    logging.getLogger(__name__.partition(".")[0]).handlers = [_Warnings(reply)]
    try:
        reply.relearned = relearning.run()
    except MemoryError:
        raise
    except Exception as error:
        reply.problem = _described(error)
        reply.warnings.append(traceback.format_exc().rstrip())
    return reply


def _give_way_to(node: int) -> None:
    """Die with it, get one core after it, and be the first to go when memory runs out."""
    threads.threaded = False
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
    if os.getppid() != node:  # it died before we could ask to be told
        sys.exit()
    os.nice(_NICENESS)
