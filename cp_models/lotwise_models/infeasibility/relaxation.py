"""Builds a relaxation from some of an instance's orders: it has a schedule whenever the whole has one.

Leaving orders out is not enough, because their runs can help the others: they may bridge a long changeover, take a
setup upon themselves, or draw out a shared load until its next machine is ready within `max_wait`.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from lotwise_models.infeasibility.subsets import only_orders
from lotwise_models.instance import Instance, Machine, Operation, Product, Setup
from lotwise_models.presolve.past import family_now


class _Use(NamedTuple):
    """The least that a run of one family takes on one machine."""

    setup: int
    run: int


_Uses = dict[int, _Use]  # by family


def relaxed(instance: Instance, positions: Sequence[int]) -> Instance:
    """Returns these orders as an instance, with every setup and wait relaxed that the other orders could ease."""
    subset, kept = only_orders(instance, positions), set(positions)
    products = {product for order in subset.orders for product in order.products}
    own = _uses(products)
    others = _uses({order.product for position, order in enumerate(instance.orders) if position not in kept})
    shared = {number for number in own.keys() & others.keys() if not instance.machines[number].unlimited}
    machines, helped = list(instance.machines), set()
    for number in shared:
        machine = machines[number]
        if machine.changeovers or not machine.setup_every_batch:
            table, is_helped = _least_setups(machine, family_now(instance, number), own[number], others[number])
            machines[number] = replace(machine, changeovers=table)
            if is_helped:  # the work of the setup may have been done earlier, for another order
                helped.add(number)
                machines[number] = replace(machines[number], setup_needs_batch=False)
    if any(instance.machines[number].setup_needs_batch for number in shared):
        # A shorter setup begins later, and the batch would hold its last machine until then.
        machines = [replace(machine, blocking=False) for machine in machines]
    load_machines = {number for number in shared if machines[number].shared_loads}
    relaxed_products = {
        product: replace(
            product, operations=tuple(_relaxed_operation(each, helped, load_machines) for each in product.operations)
        )
        for product in products
    }
    orders = tuple(order.with_products(relaxed_products.__getitem__) for order in subset.orders)
    return replace(subset, machines=tuple(machines), orders=orders)


def _uses(products: Iterable[Product]) -> dict[int, _Uses]:
    uses: dict[int, _Uses] = defaultdict(dict)
    for operation in (operation for product in products for operation in product.operations):
        for mode in operation.modes:
            use = _Use(mode.setup.time, mode.time(1))
            known = uses[mode.machine].get(operation.family, use)
            uses[mode.machine][operation.family] = _Use(min(use.setup, known.setup), min(use.run, known.run))
    return uses


def _least_setups(machine: Machine, first: int, own: _Uses, others: _Uses) -> tuple[dict[tuple[int, int], Setup], bool]:
    """Returns a table of the least open time between two kept runs, with or without another order's run between.

    Also returns whether such a run could shorten the setup of the second.
    """

    def setup(before: int, family: int, use: _Use) -> int:
        return machine.setup(before, family, Setup(use.setup, 0.0)).time

    befores = {first, *own}
    leaving = {before: min(setup(before, *other) + other[1].run for other in others.items()) for before in befores}
    table, helped = {}, False
    for family, use in own.items():
        returning = min(setup(other, family, use) for other in others)
        for before in befores:
            direct = setup(before, family, use)
            table[before, family] = Setup(min(direct, leaving[before] + returning), 0.0)
            helped |= returning < direct
    return table, helped


def _relaxed_operation(operation: Operation, helped: set[int], load_machines: set[int]) -> Operation:
    modes = [
        replace(mode, setup_needs=(), setup_staff=()) if mode.machine in helped else mode for mode in operation.modes
    ]
    # Another member's staff may pause a load just when the people of this one are busy.
    modes = [replace(mode, setup_staff=(), run_staff=()) if mode.machine in load_machines else mode for mode in modes]
    drawn_out = any(mode.machine in load_machines for mode in modes)
    return replace(operation, modes=tuple(modes), max_wait=None if drawn_out else operation.max_wait)
