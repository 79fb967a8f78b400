"""Machines with no buffer behind them: a batch holds one until it can go straight to its next."""

from lotwise_models.cpsat.routing import needs_vehicle
from lotwise_models.cpsat.variables import BatchVars, Shop, StepVars, Trip, Visit


def add_blocking(shop: Shop, batch: BatchVars) -> None:
    for step, following, trip in zip(batch.steps, batch.steps[1:], batch.trips[1:], strict=False):
        for visit in step.visits:
            if visit.machine.blocking:
                _hold_until_next(shop, visit, following, trip)
            elif step.leave is not step.end and not needs_vehicle(trip.moves):
                shop.model.require(step.leave == step.end, visit.chosen)
    for visit in batch.steps[-1].visits:
        if visit.machine.blocking:
            visit.held_until = visit.step.leave


def _hold_until_next(shop: Shop, visit: Visit, following: StepVars, trip: Trip) -> None:
    model, step = shop.model, visit.step
    just_in_time = step.leave + trip.time == following.needed
    stays = next((other.chosen for other in following.visits if other.machine is visit.machine), None)
    if stays is None:
        visit.held_until = step.leave
        model.require(just_in_time, visit.chosen)
        return
    # Holding the machine until the next setup begins makes that step its next run.
    visit.held_until = model.integer(*model.range_of(step.leave))
    model.require(visit.held_until == following.setup_start, visit.chosen, stays)
    model.require(step.leave == step.end, visit.chosen, stays)
    model.require(visit.held_until == step.leave, visit.chosen, ~stays)
    model.require(just_in_time, visit.chosen, ~stays)
    model.add(visit.held_until >= step.end)
