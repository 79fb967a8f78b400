"""Machines with no buffer behind them: a batch holds one until it can go straight to its next."""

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
    """A machine's next runs wait for the batches of its last begun one."""
    for machine, options in shop.last_facts.items():
        for option in options:
            if option.held_until is not option.step.end:
                for run in shop.runs.get(machine, ()):
                    shop.model.require(run.setup_start >= option.held_until, run.present)


def _hold_until_next(shop: ShopModel, option: ModeVars, following: StepVars, trip: MoveVars) -> None:
    model, step = shop.model, option.step
    if step.fact and option not in shop.last_facts[option.mode.machine]:
        return
    just_in_time = trip.departed or step.leave + trip.time == following.needed_at
    stays = next((other.chosen for other in following.options if other.machine is option.machine), None)
    if stays is None:
        option.held_until = step.leave
        model.require(just_in_time, option.chosen)
        return
    # Holding the machine until the next setup begins makes that step its next run.
    option.held_until = model.integer(*_joint_range(model, step.leave, following.setup_start))
    model.require(option.held_until == following.setup_start, option.chosen, stays)
    model.require(step.leave == step.may_leave, option.chosen, stays)
    model.require(option.held_until == step.leave, option.chosen, ~stays)
    model.require(just_in_time, option.chosen, ~stays)
    model.add(option.held_until >= step.end)


def _joint_range(model: Model, *variables: IntVar) -> tuple[int, int]:
    lows, highs = zip(*map(model.range_of, variables), strict=True)
    return min(lows), max(highs)
