"""Machines with no buffer behind them: a batch holds one until it can go straight to its next."""

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.model import Model
from lotwise_models.cpsat.routing import needs_vehicle
from lotwise_models.cpsat.variables import BatchVars, Shop, StepVars, Trip, Visit


def add_blocking(shop: Shop, batch: BatchVars) -> None:
    for step, following, trip in zip(batch.steps, batch.steps[1:], batch.trips[1:], strict=False):
        for visit in () if following.fact else step.visits:
            if visit.machine.blocking:
                _hold_until_next(shop, visit, following, trip)
            elif step.leave is not step.may_leave and not needs_vehicle(trip.moves):
                shop.model.require(step.leave == step.may_leave, visit.chosen)
    for visit in batch.steps[-1].visits:
        if visit.machine.blocking:
            visit.held_until = visit.step.leave


def add_blocking_by_facts(shop: Shop) -> None:
    """A machine's next runs wait for the batches of its last begun one."""
    for machine, visits in shop.last_facts.items():
        for visit in visits:
            if visit.held_until is not visit.step.end:
                for run in shop.runs.get(machine, ()):
                    shop.model.require(run.setup_start >= visit.held_until, run.present)


def _hold_until_next(shop: Shop, visit: Visit, following: StepVars, trip: Trip) -> None:
    model, step = shop.model, visit.step
    if step.fact and visit not in shop.last_facts[visit.mode.machine]:
        return
    just_in_time = trip.departed or step.leave + trip.time == following.needed
    stays = next((other.chosen for other in following.visits if other.machine is visit.machine), None)
    if stays is None:
        visit.held_until = step.leave
        model.require(just_in_time, visit.chosen)
        return
    # Holding the machine until the next setup begins makes that step its next run.
    visit.held_until = model.integer(*_hull(model, step.leave, following.setup_start))
    model.require(visit.held_until == following.setup_start, visit.chosen, stays)
    model.require(step.leave == step.may_leave, visit.chosen, stays)
    model.require(visit.held_until == step.leave, visit.chosen, ~stays)
    model.require(just_in_time, visit.chosen, ~stays)
    model.add(visit.held_until >= step.end)


def _hull(model: Model, *variables: IntVar) -> tuple[int, int]:
    lows, highs = zip(*map(model.range_of, variables), strict=True)
    return min(lows), max(highs)
