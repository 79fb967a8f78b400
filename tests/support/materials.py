"""Short ways to write problems with bills of material, and a plain valid plan for any of them."""

from collections import defaultdict
from copy import deepcopy

from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.check import check
from lotwise_models.check.supply import Outputs
from lotwise_models.compile import compile_problem
from lotwise_models.presolve.links import components_first
from lotwise_models.schedule import Batch, Step
from lotwise_models.solution import add_shortages, build_solution
from tests.support.cases import problem


def made(name, *inputs, minutes=1, scrap=0, **fields):
    """A product of one operation, on a machine of its own name. Its inputs are (item, quantity)."""
    operation = {"id": "op", "scrap_rate": scrap, "modes": [{"machine": name, "unit_time": minutes}]}
    return {"id": name, "operations": [operation], "inputs": [{"item": i, "quantity": q} for i, q in inputs]} | fields


def wanted(*demands):
    """Demands D1, D2, ... from (item, quantity) or (item, quantity, due)."""
    fields = ("item", "quantity", "due")
    return [{"id": f"D{n}"} | dict(zip(fields, each, strict=False)) for n, each in enumerate(demands, start=1)]


def plant(products, demands=(), **fields):
    machines = {mode["machine"] for each in products for op in each["operations"] for mode in op["modes"]}
    listed = {"machines": [{"id": name} for name in sorted(machines)], "products": products}
    return listed | {"demands": wanted(*demands)} | fields


def one_after_another(fields):
    """The solution in which each order is one batch, which waits for the order before and for its material."""
    compiled = compile_problem(problem(fields))
    instance, time = compiled.instance, compiled.instance.now
    schedule = [()] * len(instance.orders)
    for position in components_first(instance.orders):
        order, steps = instance.orders[position], []
        start = time = max(time, order.release, order.material_for(order.quantity))
        for operation in order.product.operations:
            end = time + operation.run_time(operation.modes[0], order.quantity)
            steps.append(Step(0, time, time, end, end))
            time = end
        schedule[position] = (Batch(order.quantity, start, time, tuple(steps)),)
    solution = build_solution(compiled, tuple(schedule), check(instance, tuple(schedule)))
    add_shortages(compiled, solution)
    assert not solution.violations
    return solution


def replan(fields, plan, now, **more):
    given = problem(fields | {"now": now} | more)
    given.baseline.CopyFrom(plan)
    return given


def next_plan(given):
    """A valid solution by a plain rule, which Evaluate gives back with and without the baseline and the reports.

    It keeps the baseline's sizes, and its starts where it can. It knows no setups, moves or calendars.
    """
    compiled = compile_problem(given)
    schedule = _ListSchedule(compiled.instance).schedule()
    solution = build_solution(compiled, schedule, check(compiled.instance, schedule))
    add_shortages(compiled, solution)
    assert not solution.violations, solution.violations
    plain = deepcopy(given)
    for message in (plain, *plain.orders):
        message.ClearField("progress")
        message.ClearField("pins")
    plain.ClearField("baseline")
    for judged in (evaluate(given, solution), evaluate(plain, solution)):
        assert not judged.violations, judged.violations
        for field in ("orders", "demands", "pegs", "purchases"):
            assert getattr(judged, field) == getattr(solution, field), field
    return solution


class _ListSchedule:
    """Puts each run into its machine's first gap, with components before their assemblies."""

    def __init__(self, instance):
        self.instance, self.batches, self.busy = instance, [()] * len(instance.orders), defaultdict(list)

    def schedule(self):
        for position in components_first(self.instance.orders):
            order, parts = self.instance.orders[position], 0
            for number, size in enumerate(() if order.is_delivery else self.sizes(order)):
                parts += 0 if order.pin(number).begun else size
                self.batches[position] += (self.batch(position, number, size, self.inputs_there(order, parts)),)
        return tuple(self.batches)

    def sizes(self, order):
        sizes, rest = [], order.open_quantity
        while rest or len(sizes) < len(order.pins):
            pin, planned = order.pin(len(sizes)), order.baseline[len(sizes) :]
            sizes.append(pin.size or min(rest, planned[0].size if len(planned) > 1 else order.sizing.max_size))
            rest -= 0 if pin.begun else sizes[-1]
        return sizes

    def inputs_there(self, order, parts):
        outputs = Outputs(self.instance, self.batches)
        times = (outputs[link.component].time_of(link.needed(parts)) for link in order.inputs if link.needed(parts))
        return max(self.instance.now, order.release, order.material_for(parts), *times)

    def batch(self, position, number, size, time):
        order, present = self.instance.orders[position], self.instance.present
        pin, leaves = order.pin(number), order.pin(number).departures[1:]
        steps = [
            Step(*fact[:4], leaves[stage] if stage < len(leaves) else max(fact.end, present.now))
            for stage, fact in enumerate(pin.facts)
        ]
        for stage, operation in list(enumerate(order.product_of(number).operations))[len(steps) :]:
            machine, length = operation.modes[0].machine, operation.run_time(operation.modes[0], size)
            before = [each.steps[stage].start for each in (*order.baseline[number:][:1], *self.batches[position][-1:])]
            start = max(steps[-1].leave if steps else time, pin.step(stage).start or 0, self.instance.now, *before)
            start = max(start, present.machines[machine].free_from if present else 0)
            for other_start, other_end in sorted(self.busy[machine]):
                start = other_end if other_start - length < start < other_end else start
            self.busy[machine].append((start, start + length))
            steps.append(Step(0, start, start, start + length, start + length))
        return Batch(size, pin.departures[0] if pin.begun else steps[0].start, steps[-1].leave, tuple(steps))


def sizes(solution):
    return {batch.id: batch.size for order in solution.orders for batch in order.batches}


def pegs(solution):
    """Each peg as (source, item, quantity, taker), where the source is an id, "stock" or "purchase"."""
    kinds = {1: "stock", 3: "purchase"}
    return [
        (peg.from_order or peg.receipt or kinds[peg.source], peg.item, peg.quantity, peg.to_order or peg.demand)
        for peg in solution.pegs
    ]


def started(solution):
    return {order.order: sum(batch.size for batch in order.batches) for order in solution.orders}
