"""Run Tahvil's commands as child processes that never outlive their parent."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

from billiard.util import set_pdeathsig

from tahvil.home import INSTALLED, PACKAGE

Child = subprocess.Popen[bytes]
_GRACE_SECONDS = 10  # a job cut short after this is queued again by the sweeper
_PARENT = "TAHVIL_PARENT_PID"


@contextmanager
def running(*commands: Sequence[str], env: Mapping[str, str] | None = None) -> Iterator[list[Child]]:
    """Start each command, such as `["worker", "--queue", "print"]`, and end them all with the block.

    `env` is added to this process's environment. Only the children's standard error is shown.
    """
    children: list[Child] = []
    with _exiting_on(signal.SIGTERM, signal.SIGHUP):
        try:
            for command in commands:
                children.append(_start(command, env or {}))
            yield children
        finally:
            _end(children)


def follow_parent() -> None:
    """In a child of `running`: have Linux end it even if the parent is killed outright."""
    if parent := os.environ.pop(_PARENT, ""):
        with suppress(OSError):
            set_pdeathsig(int(signal.SIGTERM))
        if os.getppid() != int(parent):
            sys.exit("The process that started this one has ended.")


def _start(command: Sequence[str], extra: Mapping[str, str]) -> Child:
    env = {**os.environ, **extra, _PARENT: str(os.getpid())}
    if not INSTALLED:
        env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), env.get("PYTHONPATH")]))
    # In a session of its own, a child does not hear Ctrl-C, and can be ended with all that it forked.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "tahvil", *command],
        env=env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )


def _end(children: list[Child]) -> None:
    with ExitStack() as finally_:  # so that a second Ctrl-C only cuts the wait short
        for child in children:
            finally_.callback(_kill_group, child)
            child.terminate()
        for child in children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(_GRACE_SECONDS)


def _kill_group(child: Child) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()


@contextmanager
def _exiting_on(*numbers: signal.Signals) -> Iterator[None]:
    """By default these signals end Python at once, skipping every `finally`."""

    def leave(number: int, frame: FrameType | None) -> None:
        raise SystemExit(128 + number)

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    restore.callback(signal.signal, number, signal.signal(number, leave))
        yield
