"""Blocking: a machine with no output buffer is held by a batch until the batch can go straight to its next one.

The rule extends an option's `held_until` beyond the end of its run. `machines.py` keeps other runs off until then.
"""

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Model
from lotwise_models.cpsat.rules.routing import needs_vehicle
from lotwise_models.cpsat.variables import BatchVars, ModeVars, MoveVars, ShopModel, StepVars


def add_blocking(shop: ShopModel, batch: BatchVars) -> None:
    for step, following, trip in zip(batch.steps, batch.steps[1:], batch.trips[1:], strict=False):
        for option in () if following.fact else step.options:
            if option.machine.blocking:
                _hold_until_next(shop, option, following, trip)
            elif step.leave is not step.may_leave and not needs_vehicle(trip.moves):
                shop.model.require(step.leave == step.may_leave, option.chosen)
    for option in batch.steps[-1].options:
        if option.machine.blocking:
            option.held_until = option.step.leave


def add_blocking_by_facts(shop: ShopModel) -> None:
    """Makes each machine's runs wait until the batches of its last begun run have left it."""
    for machine, options in shop.last_facts.items():
        for option in options:
            if option.held_until is not option.step.end:
                for run in shop.runs.get(machine, ()):
                    shop.model.require(run.setup_start >= option.held_until, run.present)


def _hold_until_next(shop: ShopModel, option: ModeVars, following: StepVars, trip: MoveVars) -> None:
    """Holds a blocking machine until the batch leaves, which it does just in time for its following step."""
    model, step = shop.model, option.step
    if step.fact and option not in shop.last_facts[option.mode.machine]:
        return
    just_in_time = trip.departed or step.leave + trip.time == following.needed_at
    stays = next((other.chosen for other in following.options if other.machine is option.machine), None)
    if stays is None:
        option.held_until = step.leave
        model.require(just_in_time, option.chosen)
        return
    # The following step may use the same machine. Holding it until that setup makes the step its next run.
    option.held_until = model.integer(*_joint_range(model, step.leave, following.setup_start))
    model.require(option.held_until == following.setup_start, option.chosen, stays)
    model.require(step.leave == step.may_leave, option.chosen, stays)
    model.require(option.held_until == step.leave, option.chosen, ~stays)
    model.require(just_in_time, option.chosen, ~stays)
    model.add(option.held_until >= step.end)


def _joint_range(model: Model, *variables: IntVar) -> tuple[int, int]:
    lows, highs = zip(*map(model.range_of, variables), strict=True)
    return min(lows), max(highs)
