"""A second opinion on a conflict: edits the Problem as conflict/inputs.py describes, and solves what is left."""

import random
import re

from lotwise.v1.problem_pb2 import Problem
from lotwise_models.compile import compile_problem
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.whole.search import search_whole


def lathe_shop(orders, **mode):
    operation = {"id": "turn", "modes": [{"machine": "lathe", "unit_time": 1} | mode]}
    return {
        "machines": [{"id": "lathe"}],
        "products": [{"id": "pin", "operations": [operation]}],
        "orders": [{"id": f"o{number}", "product": "pin"} | order for number, order in enumerate(orders)],
    }


def hurried(fields, seed):
    """A tiny problem with deadlines so tight that about a third have no schedule."""
    draw = random.Random(seed)
    orders = [order | ({"deadline": draw.randint(3, 10)} if draw.random() < 0.7 else {}) for order in fields["orders"]]
    return fields | {"orders": orders}


def has_schedule(problem):
    return not problem.orders or instance_has_schedule(compile_problem(problem).instance)


def instance_has_schedule(instance):
    """By the whole model alone, with no quick proofs."""
    context = SearchContext(instance, 120, cancelled=lambda: context.best is not None)
    search_whole(context, 120, 1)
    assert context.best or context.infeasible
    return context.best is not None


def assert_minimal_conflict(problem, conflict):
    fields = {each.field for each in conflict.inputs}
    whole = {match[0] for field in fields if (match := re.match(r"orders\[\d+\]|machines\[\d+\](?=\.blocking)", field))}
    assert conflict.minimal
    assert not has_schedule(with_only(problem, fields | whole))
    for field in fields:
        assert has_schedule(with_only(problem, (fields | whole) - {field})), field


def name_machines(problem, operation):
    """Replaces the mode of a work centre by one for each of its machines."""
    named = {mode.machine for mode in operation.modes}
    for mode in [mode for mode in operation.modes if mode.work_centre]:
        for machine in problem.machines:
            if machine.work_centre == mode.work_centre and machine.id not in named:
                operation.modes.append(mode)
                operation.modes[-1].machine, operation.modes[-1].work_centre = machine.id, ""
        operation.modes.remove(mode)


def with_only(given, fields):
    """The problem with every input dropped whose path is not among the fields. Not for replans."""
    problem = Problem()
    problem.CopyFrom(given)

    def drop(holder, path, *names):
        for name in names:
            if f"{path}.{name}" not in fields:
                holder.ClearField(name)

    def keep_entries(entries, wanted):
        for number in reversed(range(len(entries))):
            if not wanted(number, entries[number]):
                del entries[number]

    def keep_listed(holder, path, name):
        keep_entries(getattr(holder, name), lambda number, _: f"{path}.{name}[{number}]" in fields)

    for n, person in enumerate(problem.people):
        drop(person, f"people[{n}]", "calendar")
        keep_listed(person, f"people[{n}]", "absences")
    scarce = {each.id for n, each in enumerate(problem.resources) if f"resources[{n}].capacity" in fields}
    free = {each.id for n, each in enumerate(problem.machines) if f"machines[{n}]" not in fields}
    needs = [transport.needs for transport in problem.transports]
    for n, transport in enumerate(problem.transports):
        drop(transport, f"transports[{n}]", "time")
    for n, machine in enumerate(problem.machines):
        drop(machine, f"machines[{n}]", "calendar", "max_load", "blocking")
        keep_listed(machine, f"machines[{n}]", "downtimes")
        if machine.id in free:
            drop(machine, "", "changeovers", "shared_loads", "blocking")
            machine.unlimited = True
    for n, product in enumerate(problem.products):
        drop(product.batching, f"products[{n}].batching", *product.batching.DESCRIPTOR.fields_by_name)
        for k, operation in enumerate(product.operations):
            drop(operation, f"products[{n}].operations[{k}]", "min_wait", "max_wait")
            for m, mode in enumerate(operation.modes):
                path = f"products[{n}].operations[{k}].modes[{m}]"
                drop(mode, path, "uninterruptible", "minor_setup_time")
                keep_listed(mode, path, "setup_staff")
                keep_listed(mode, path, "run_staff")
            name_machines(problem, operation)
            for mode in operation.modes:
                mode.setup_time *= mode.machine not in free
                needs += mode.setup_needs, mode.run_needs
    for listed in needs:
        keep_entries(listed, lambda _, need: need.resource in scarce)
    kept = {order.id for n, order in enumerate(problem.orders) if f"orders[{n}]" in fields}
    for n, order in enumerate(problem.orders):
        drop(order, f"orders[{n}]", "release", "release_at", "deadline", "deadline_at", "shipment")
        drop(order.batching, f"orders[{n}].batching", *order.batching.DESCRIPTOR.fields_by_name)
        keep_entries(order.after, lambda k, part, n=n: f"orders[{n}].after[{k}]" in fields and part.order in kept)
    keep_entries(problem.orders, lambda _, order: order.id in kept)
    return problem
