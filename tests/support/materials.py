"""Short ways to write problems with bills of material, and a plain valid plan for any of them."""

from lotwise_models.check import check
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


def pegs(solution):
    """Each peg as (source, item, quantity, taker), where the source is an id, "stock" or "purchase"."""
    kinds = {1: "stock", 3: "purchase"}
    return [
        (peg.from_order or peg.receipt or kinds[peg.source], peg.item, peg.quantity, peg.to_order or peg.demand)
        for peg in solution.pegs
    ]


def started(solution):
    return {order.order: sum(batch.size for batch in order.batches) for order in solution.orders}
