"""What Ctrl-C does within a block."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def handling_ctrl_c(handle: Callable[[], None]) -> Iterator[None]:
    before = signal.getsignal(signal.SIGINT)
    if before != signal.SIG_IGN:  # as it is for a script's background commands
        signal.signal(signal.SIGINT, lambda *_: handle())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C back until the end of the block, so that it cannot cost the user a result."""
    held: list[bool] = []
    with handling_ctrl_c(lambda: held.append(True)):
        yield
    if held:
        signal.raise_signal(signal.SIGINT)
