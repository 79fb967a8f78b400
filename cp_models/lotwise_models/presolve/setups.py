"""Finds the setups that can be due before a run, whatever the sequence."""

from collections.abc import Iterator

from lotwise_models.instance import ANY, Instance, Machine, Setup


def changeovers_to(machine: Machine, family: int) -> Iterator[Setup]:
    return (setup for (_, target), setup in machine.changeovers.items() if target in (family, ANY))


def least_setup_times(instance: Instance) -> dict[tuple[int, int], int]:
    """Returns, by machine and family, the shortest setup by which any run could change the machine to the family."""
    least: dict[tuple[int, int], int] = {}
    for product in {order.product for order in instance.orders}:
        for operation in product.operations:
            for mode in operation.modes:
                key = mode.machine, operation.family
                least[key] = min(mode.setup.time, least.get(key, mode.setup.time))
    return {
        (machine, family): min([time, *(setup.time for setup in changeovers_to(instance.machines[machine], family))])
        for (machine, family), time in least.items()
    }
