"""The columns of a `SearchState` that the kernel writes to, at their starting values."""

import numpy as np

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.rules.loads import MOST_MEMBERS
from lotwise_models.heuristic.kernel.search.annealing import MOVE_KINDS, RISES
from lotwise_models.heuristic.kernel.state import FAR, NONE
from lotwise_models.heuristic.tables.build import Tables

PER_STEP = """mode machine joined sticky cap move setup run step_cost plain period early_depart early_setup early_start
    early_end late_depart late_setup late_start late_end claimed_depart dirty dirty_in placed_in heap_key heap_step
    queued_in visited_in visits wait_binds_in wanted_mode kept_mode kept_depart kept_setup kept_start kept_end
    kept_by_start critical_in criticality critical_from end_before keeps_machine"""
PER_BATCH = "size kept_size"
PER_ORDER = "count order_period latest_finish reworked reworked_in window kept_count"
PER_SHIPMENT = """shipment_cost shipment_lateness shipment_overrun shipment_guide shipment_start shipment_end touched
    touched_in shipment_slip shipment_changes"""
PER_HOLD = "hold_resource hold_amount hold_start hold_end hold_cell hold_next overlapping"
TRAIL = "trail_column trail_index trail_value float_trail_column float_trail_index float_trail_value time_trail"

LONGEST_TYPICAL_RUN = 2**40  # so that no multiple of it comes near FAR


def workspace(tables: Tables) -> Tables:
    steps, machines = tables["step_slots"], tables["machines"]
    nodes, holds = steps + 1 + 2 * machines, 2 * (steps * tables["holds_per_step"] + tables["past_holds"])
    largest_order = int(np.bincount(tables["step_order"]).max())
    propagation_limit = parameters.PROPAGATION_LIMIT + 2 * largest_order
    per_visit = 9 + 20 * tables["holds_per_step"]
    trail_room = per_visit * min(6 * propagation_limit, 100 * steps) + 60 * largest_order + 10 * tables["orders"]
    # The trail is checked between steps, so it has space beyond its room for the largest edit and for pricing.
    trail = trail_room + (40 + per_visit) * (2 * largest_order + min(steps, MOST_MEMBERS)) + 10 * tables["orders"]
    cells = 1 << max(4, (holds // 2).bit_length())
    lengths = {
        PER_STEP: nodes,
        PER_BATCH: tables["batch_slots"],
        PER_ORDER: tables["orders"],
        PER_SHIPMENT: tables["shipments"],
        PER_HOLD: holds,
        "move_weight move_share moves_tried moves_taken move_work move_gain": MOVE_KINDS,
        TRAIL: trail,
        "lane_last lane_next": len(tables["mode_machine"]),
        "fits_no_gap": len(tables["min_wait"]),
        "cursor last_in_turn": machines + 1,
        "cell_head": cells,
        "totals_before": 8,
        "rises": RISES,
    }
    columns: Tables = {name: np.zeros(length, np.int64) for names, length in lengths.items() for name in names.split()}
    for name in ("before", "after"):
        columns[name] = np.arange(nodes)
    for name in ("listed", "kept_listed"):
        columns[name] = np.arange(tables["batch_slots"])
    for name in ("early_depart", "early_setup", "early_start", "late_depart", "late_setup", "late_start", "late_end"):
        columns[name][steps + 1 :: 2] = -FAR
        columns[name][steps + 2 :: 2] = FAR
    columns["early_end"][steps + 2 :: 2] = FAR
    columns["late_start"][steps] = columns["period"][steps + 2 :: 2] = FAR
    columns["kept_mode"][:] = NONE
    typical_run = max(1, min(int(np.median(typical_runs(tables))), LONGEST_TYPICAL_RUN))
    setups = [time for time in tables["setup_time"] if time]
    return columns | {
        "earliest_start": np.array(tables["release"]),
        "typical_run": typical_run,
        "cell_mask": cells - 1,
        "cell_width": max(typical_run // 2, max(setups, default=0) // 2).bit_length(),
        "resource_retries": 100,
        "trail_room": trail_room,
        "recording": 1,
        "latest_end": FAR,
        "propagation_limit": propagation_limit,
        "max_visits": 12 if tables["has_max_wait"] or tables["has_blocking"] else 4,
        "random_state": 1,
    }


def typical_runs(tables: Tables) -> list[int]:
    size = max(1, int(np.median(tables["max_size"])) // 2)
    runs = [batch + unit * size for batch, unit in zip(tables["batch_time"], tables["unit_time"], strict=True)]
    return [run for run in runs if run] or [tables["grid"]]
