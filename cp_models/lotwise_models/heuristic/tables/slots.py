"""Looks up step slots in the tables, as `kernel/steps.py` does in a state."""

import numpy as np
from numpy.typing import NDArray

from lotwise_models.heuristic.tables.columns import Tables


def step_slot(tables: Tables, order: int, place: int, stage: int) -> int:
    """Returns the slot of a step, if its order's batches fill their slots in their listed order."""
    return int(tables["first_step"][tables["batch_first"][order] + place]) + stage


def dispatch_steps(tables: Tables) -> NDArray[np.bool_]:
    """Returns, for each step slot, whether it is a batch's arrival at dispatch."""
    found: NDArray[np.bool_] = tables["step_stage"] == np.array(tables["route_length"])[tables["step_order"]]
    return found


def first_modes(tables: Tables) -> NDArray[np.int64]:
    """Returns, for each step slot, the number of its operation's first mode. A `Step` counts its mode from there."""
    modes: NDArray[np.int64] = np.array(tables["mode_first"])[tables["step_operation"]]
    return modes


def ranges(firsts: NDArray[np.int64], lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """Returns the ranges with these starts and lengths, concatenated."""
    offsets: NDArray[np.int64] = np.repeat(firsts - (np.cumsum(lengths) - lengths), lengths)
    return offsets + np.arange(len(offsets))
