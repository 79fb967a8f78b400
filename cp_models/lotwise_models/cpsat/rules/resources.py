"""Renewable resources (fixtures, vehicles, crews without names): a cumulative constraint for each.

Its tasks are the setups, runs and moves that need the resource, and the constant holds of the past and of orders
outside the model.
"""

from collections import defaultdict
from collections.abc import Iterator

from ortools.sat.python.cp_model import IntervalVar, IntVar

from lotwise_models.cpsat.backend.model import Expr
from lotwise_models.cpsat.variables import RunVars, ShopModel
from lotwise_models.instance import Need

Use = tuple[int, IntervalVar, Expr]  # a resource, when it is held, and how much of it


def add_resources(shop: ShopModel) -> None:
    resources = shop.restriction.instance.resources
    if not resources:
        return
    uses = defaultdict(list)
    for resource, interval, amount in (*_by_runs(shop), *_by_moves(shop), *_by_fixed_holds(shop)):
        uses[resource].append((interval, amount))
    for resource, held in uses.items():
        intervals, amounts = zip(*held, strict=True)
        shop.model.add_cumulative(intervals, amounts, resources[resource].capacity)


def _by_runs(shop: ShopModel) -> Iterator[Use]:
    model = shop.model
    for run in (run for runs in shop.runs.values() for run in runs if run.members):
        setup_needs = [(inside, option.mode.setup_needs) for inside, option in run.members]
        if any(needs for _, needs in setup_needs) and model.constant(run.setup_time) != 0:
            # The interval is absent if the setup takes no time, so that a need above capacity allows such a setup.
            sets_up = model.boolean()
            model.require(run.setup_time >= 1, sets_up)
            model.require(run.setup_time == 0, ~sets_up)
            yield from _held(
                shop, run, setup_needs, model.interval(run.setup_start, run.start, sets_up, run.setup_time)
            )
        run_needs = [(inside, option.mode.run_needs) for inside, option in run.members]
        if any(needs for _, needs in run_needs):
            end = run.leader.step.end
            yield from _held(shop, run, run_needs, model.interval(run.start, end, run.present, run.run_time))


def _held(
    shop: ShopModel, run: RunVars, members: list[tuple[IntVar, tuple[Need, ...]]], interval: IntervalVar
) -> Iterator[Use]:
    """Yields a run's use of each resource. A load needs the most that any of its members needs."""
    for resource in sorted({need.resource for _, needs in members for need in needs}):
        amounts = [(inside, dict(needs).get(resource, 0)) for inside, needs in members]
        if all(amount <= amounts[0][1] for _, amount in amounts):
            yield resource, interval, amounts[0][1]
        else:
            yield resource, interval, shop.model.largest(run.present, amounts)


def _by_moves(shop: ShopModel) -> Iterator[Use]:
    for trip in (trip for batch in shop.batches() for trip in batch.trips if not trip.departed):
        for made, move in trip.moves:
            if move.needs and move.time:
                time = shop.ticks(move.time)
                interval = shop.model.new_optional_fixed_size_interval_var(trip.departure, time, made, "")
                yield from ((need.resource, interval, need.amount) for need in move.needs)


def _by_fixed_holds(shop: ShopModel) -> Iterator[Use]:
    present = shop.restriction.instance.present
    for hold in (*shop.restriction.fixed_part.holds, *(present.holds if present else ())):
        start, end = shop.ticks(hold.start), shop.ticks(hold.end)
        yield hold.resource, shop.model.new_fixed_size_interval_var(start, end - start, ""), hold.amount
