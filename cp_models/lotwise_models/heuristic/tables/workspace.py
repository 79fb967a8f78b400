"""Works out the working fields whose first values depend on the instance. The others start as they are declared."""

import numpy as np

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel import dimensions
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.tables.columns import Tables, starting_value


def workspace(tables: Tables) -> Tables:
    return {
        **_limits(tables),
        **_empty_sequences(tables),
        "listed": np.arange(tables["batch_slots"]),
        "saved_listed": np.arange(tables["batch_slots"]),
        "earliest_start": tables["release"],
        "cell_mask": (1 << max(4, (dimensions.HOLD.length(tables) // 2).bit_length())) - 1,
        "cell_width": (max(tables["typical_run"], *tables["setup_time"]) // 2).bit_length(),
    }


def _limits(tables: Tables) -> Tables:
    """Returns the limits of a propagation, and the size of the trail that undoes it."""
    steps, largest_order = tables["step_slots"], int(np.bincount(tables["step_order"]).max())
    most_takers = int(np.diff(tables["output_first"]).max())
    propagation_limit = parameters.PROPAGATION_LIMIT + 2 * (largest_order + most_takers)
    pricing = 10 * tables["orders"] + 2 * tables["batch_slots"] * tables["has_supply"]
    per_visit = 9 + 20 * (tables["holds_per_step"] + tables["has_staff"])
    room = per_visit * min(6 * propagation_limit, 100 * steps) + 60 * largest_order + pricing
    # The trail is checked between steps, so it has slots beyond its room for the largest edit and for pricing.
    spare = (40 + per_visit) * (2 * largest_order + min(steps, parameters.MOST_MEMBERS)) + pricing
    return {
        "trail_room": room,
        "trail_slots": room + spare,
        "propagation_limit": propagation_limit,
        "max_visits": 12 if tables["has_max_wait"] or tables["has_blocking"] else 6 if tables["has_supply"] else 4,
    }


def _empty_sequences(tables: Tables) -> Tables:
    """Returns the columns in which the markers at the ends of a sequence lie before and after every real time."""
    steps, nodes = tables["step_slots"], np.arange(dimensions.NODE.length(tables))
    heads, tails = slice(steps + 1, None, 2), slice(steps + 2, None, 2)
    times = ("early_depart", "early_setup", "early_start", "late_depart", "late_setup", "late_start", "late_end")
    columns = {name: starting_value(name, tables) for name in (*times, "early_end", "period")}
    for name, column in columns.items():
        column[heads], column[tails] = -FAR if name in times else 0, FAR
    columns["late_start"][steps] = FAR
    return columns | {"before": nodes, "after": nodes}
