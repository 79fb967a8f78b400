"""Plans one order afresh with another number of batches, while all other orders stay where they are."""

from dataclasses import replace

from lotwise_models.cpsat import objective
from lotwise_models.cpsat.excerpt import cut_out, separable
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.frame import Frame
from lotwise_models.cpsat.framing import order_frame
from lotwise_models.cpsat.model import Interrupted, NoSchedule
from lotwise_models.cpsat.settings import for_neighbourhood
from lotwise_models.cpsat.size import frame_size
from lotwise_models.cpsat.solver import Budget, solve
from lotwise_models.cpsat.timetable import Timetable
from lotwise_models.schedule import Batch, Schedule

_LARGEST_MODEL = 100_000
_REACH = 2  # how far the order may move, in multiples of its own length


def resplit(timetable: Timetable, number: int, count: int, budget: Budget) -> Schedule | None:
    """The whole schedule, yet to be checked. None if the order finds no room near its place, which proves nothing."""
    if not separable(timetable, [number]):
        return None
    first, last = int(timetable.begins[number]), int(timetable.ends[number])
    start, end = max(0, first - _REACH * (last - first)), last + _REACH * (last - first)
    instance, _, surroundings = cut_out(timetable, [number], start, end)
    surroundings = replace(surroundings, carried={})  # its new batches fit no load that it had a share in
    try:
        limits = replace(order_frame(instance.orders[0], range(count, count + 1), []), earliest=start, latest=end)
        frame = Frame(instance, timetable.tick, (limits,), surroundings=surroundings)
        batches = _best_in(frame, budget) if frame_size(frame) <= _LARGEST_MODEL else None
    except (Interrupted, NoSchedule):
        return None
    return (*timetable.schedule[:number], batches, *timetable.schedule[number + 1 :]) if batches else None


def _best_in(frame: Frame, budget: Budget) -> tuple[Batch, ...] | None:
    """The least firm lateness, and then the least objective."""
    settings, batches = for_neighbourhood(frame), None
    shop = formulate(frame, budget.spent)
    if frame.instance.orders[0].firm:
        lateness = objective.firm_lateness(shop)
        shop.model.minimize(lateness.expr)
        outcome = solve(shop.model, budget.part(budget.left / 2), settings)
        if outcome.values is None:
            return None
        batches = shop.schedule(outcome.values)[0]
        lateness.cap(shop.model, lateness.value(outcome.objective))
    shop.model.minimize(objective.objective(shop).expr)
    outcome = solve(shop.model, budget, settings)
    return shop.schedule(outcome.values)[0] if outcome.values else batches
