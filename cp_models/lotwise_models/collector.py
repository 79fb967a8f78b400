"""Pauses Python's cycle collector, which otherwise doubles the time to build many small objects that all stay."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    if was_running := gc.isenabled():  # of several threads, the one that paused it starts it again
        gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
