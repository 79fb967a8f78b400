"""Compiles the local search ahead of the first solve, for `lotwise warm-up`. A running server never imports this."""

from collections.abc import Callable
from pathlib import Path

from lotwise_models.heuristic.compiler import kernel_cache
from lotwise_models.native import missing_runtime


class WarmUpError(Exception):
    """The local search could not be compiled, or not be stored."""


def warm_up(on_compile: Callable[[], None]) -> Path:
    """Returns the folder of the compiled search. If the search is not there yet, calls `on_compile` and compiles it."""
    if not kernel_cache.is_warm():
        on_compile()
    try:
        kernel_cache.wait_until_warm()
    except kernel_cache.CompileError as error:
        raise WarmUpError(str(missing_runtime() or error)) from error
    return kernel_cache.folder()
