"""Seeded flow lines in protobuf's JSON form, and their best rank by listing every split, with no search's code."""

import random
from itertools import permutations, product

from lotwise_models.check import check
from lotwise_models.context import no_worse
from lotwise_models.instance import OUTSIDE, Objective
from lotwise_models.schedule import Batch, Step


def line_problem(seed, *, orders=1, stages=2, quantity=4, any_rates=False):
    """Unless `any_rates`, the holding rates either rise or fall all along the route, so that packed work is best."""
    rng = random.Random(seed)
    pick, between = rng.choice, rng.randint

    def money():
        return pick((0, 0, 0.5, 1, 3.25, 9))

    def operation(stage):
        unit_time, batch_time = pick(((1, 0), (1, 0), (2, 0), (0, 2), (1, 1)))
        mode = {"machine": f"m{stage}", "unit_time": unit_time, "batch_time": batch_time, "unit_cost": money()}
        fields = {"id": f"op{stage}", "family": pick("ab"), "min_wait": pick((0, 0, 2)) * (orders == 1 or stage == 0)}
        if rng.random() < 0.3:
            fields["inspection"] = {"sample_fraction": 0.4, "defect_rate": 0.2, "unit_time": pick((0, 0.5))}
            fields["inspection"] |= {"unit_cost": money(), "escape_cost": 10 * money()}
        return fields | {"modes": [mode | {"setup_time": pick((0, 1, 2)), "setup_cost": money()}]}

    def machine(stage):
        flags = {"setup_every_batch": rng.random() < 0.5, "setup_needs_batch": rng.random() < 0.4}
        fields = {"id": f"m{stage}", "cost_rate": pick((0, 0, 1)), "initial_family": pick(("", "a"))} | flags
        if rng.random() < 0.2:
            fields["changeovers"] = [{"from_family": pick("ab*"), "to_family": pick("ab"), "time": 1, "cost": money()}]
        return fields | {"max_load": pick((0, 0, 0, quantity - 1))}

    def batching():
        limits = {
            "min_size": 2,
            "max_size": between(2, quantity),
            "max_count": between(2, 3),
            "multiple_of": between(2, 3),
        }
        chosen = {name: value for name, value in (limits | {"equal_sizes": True}).items() if rng.random() < 0.2}
        return chosen | {"keep_together": True}

    def holding():
        rates = [money() for _ in range(3)]
        if not any_rates:
            rates.sort(reverse=falling)
        return dict(zip(("raw", "wip", "finished"), rates, strict=True)) | {
            "exclude_last_unit_time": rng.random() < 0.3
        }

    objective = pick(("TOTAL_COST",) * 4 + ("ACTUAL_FLOW_TIME", "MAKESPAN"))
    by_batch = rng.random() < 0.25 and (any_rates or objective != "ACTUAL_FLOW_TIME")
    falling, length = by_batch or rng.random() < 0.3, 2 * quantity * orders + 3 * stages
    terms = {"release": pick((0, 0, 2))} | ({"ship_each_batch": True} if by_batch else {"shipment": "truck"})
    if orders == 1 or not by_batch:
        terms |= {"due": between(length // 2, length + 4)} if rng.random() < 0.7 else {}
        terms |= {"deadline": between(length - 2, length + 6)} if rng.random() < 0.25 else {}
    if "due" in terms and objective == "TOTAL_COST" and rng.random() < 0.4:
        terms["late_cost_rate"] = 3 * money()
    places = ["", *(f"m{stage}" for stage in range(stages)), ""]
    return {
        "objective": f"OBJECTIVE_{objective}",
        "time_unit": "TIME_UNIT_SECOND",
        "shop_cost_rate": pick((0, 4)) if any_rates or not (falling and terms["release"]) else 0,
        "machines": [machine(stage) for stage in range(stages)],
        "transports": [
            {"from_machine": places[n], "to_machine": places[n + 1], "time": pick((0, 1)), "cost": money()}
            for n in range(stages + 1)
        ],
        "products": [
            {"id": f"p{n}", "operations": [operation(stage) for stage in range(stages)], "holding": holding()}
            | {"pallet_cost": money(), "batching": batching()}
            for n in range(orders)
        ],
        "orders": [{"id": f"o{n}", "product": f"p{n}", "quantity": quantity - n} | terms for n in range(orders)],
    }


def best_packed_rank(instance):
    """The best rank of the schedules that are packed forward or backward, or None if none of them is valid."""
    best = None
    for sizes in product(*(list(_splits(order.quantity)) for order in instance.orders)):
        for sequence in permutations(range(len(sizes))):
            for schedule in _packed(instance, [(number, size) for number in sequence for size in sizes[number]]):
                verdict = check(instance, schedule)
                if not verdict.violations and (best is None or not no_worse(best, verdict.rank)):
                    best = verdict.rank
    return best


def _splits(quantity):
    yield (quantity,)
    for first in range(1, quantity):
        yield from ((first, *rest) for rest in _splits(quantity - first))


def _packed(instance, jobs):
    """`jobs` are (order, size), earliest first. Tables are indexed [job][stage]."""
    first = instance.orders[0]
    stages = range(len(first.product.operations))
    moves = [instance.move(stage - 1 if stage else OUTSIDE, stage).time for stage in stages]
    families, run, setup, lag = [machine.initial_family for machine in instance.machines], [], [], []
    for number, size in jobs:
        operations = instance.orders[number].product.operations
        run.append([op.run_time(op.modes[0], size) for op in operations])
        setup.append(
            [
                instance.machines[s].setup(families[s], operations[s].family, operations[s].modes[0].setup).time
                for s in stages
            ]
        )
        lag.append([moves[s] + setup[-1][s] * instance.machines[s].setup_needs_batch for s in stages])
        lag[-1][1:] = [max(lag[-1][s], operations[s - 1].min_wait) for s in stages[1:]]
        families = [op.family for op in operations]
    out = instance.move(stages[-1], OUTSIDE).time
    tail = max(out, first.product.operations[-1].min_wait)

    def schedule():
        batches = [[] for _ in instance.orders]
        for j, (number, size) in enumerate(jobs):
            ends = [start[j][s] + run[j][s] for s in stages]
            leaves = [*ends[:-1], ends[-1] + tail - out]
            steps = tuple(Step(0, start[j][s] - setup[j][s], start[j][s], ends[s], leaves[s]) for s in stages)
            batches[number].append(Batch(size, start[j][0] - lag[j][0], ends[-1] + tail, steps))
        return tuple(map(tuple, batches))

    start = [[0 for _ in stages] for _ in jobs]
    for j, s in product(range(len(jobs)), stages):
        arrived = (start[j][s - 1] + run[j][s - 1] if s else first.release) + lag[j][s]
        start[j][s] = max(arrived, (start[j - 1][s] + run[j - 1][s] if j else 0) + setup[j][s])
    yield schedule()
    ready = start[-1][-1] + run[-1][-1] + tail
    if first.demand.due is not None and instance.objective is not Objective.MAKESPAN:
        ready = max(
            ready, min(first.demand.due, first.demand.due if first.demand.deadline is None else first.demand.deadline)
        )
    for j, s in product(reversed(range(len(jobs))), reversed(stages)):
        needed = start[j][s + 1] - lag[j][s + 1] if s < stages[-1] else ready - tail
        start[j][s] = min(needed, start[j + 1][s] - setup[j + 1][s] if j + 1 < len(jobs) else needed) - run[j][s]
    yield schedule()
