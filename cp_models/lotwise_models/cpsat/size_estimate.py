"""Estimates the size of a restriction's model without building it, so that a search can decline one too large."""

from collections import Counter, defaultdict

from lotwise_models.cpsat.restriction.records import Restriction, inspections_of
from lotwise_models.cpsat.rules.setups import depends_on_sequence
from lotwise_models.instance import NO_SETUP
from lotwise_models.presolve.splits import largest_size

_MODE_WEIGHT = 4  # each option of a step counts as this many variables


def estimated_size(restriction: Restriction) -> int:
    """Returns roughly the number of variables, with those that the solver adds to order pairs of runs."""
    machines, now = restriction.instance.machines, restriction.instance.now
    size = 0
    options: dict[int, Counter[int]] = defaultdict(Counter)  # by machine and family
    groups: Counter[int] = Counter()
    with_setups = set()
    for order, limits in zip(restriction.instance.orders, restriction.orders, strict=True):
        if inspections_of(order) and limits.most > 1:
            size += limits.free_sizes * (len(limits.choices) or largest_size(order))
        for stage, operation in enumerate(order.product.operations):
            facts = sum(len(pin.facts) > stage for pin in order.pins)
            modes, slots = operation.modes, limits.most - facts
            size += facts
            if not slots:
                continue
            size += len(modes) * slots * (_MODE_WEIGHT + (slots // 4 if len(modes) > 1 else 0))
            for calendar in {machines[mode.machine].open_time for mode in modes}:
                if not calendar.always:
                    size += 3 * slots * sum(end > now for _, end in calendar.stretches(limits.latest))
            for mode in modes:
                options[mode.machine][operation.family] += slots
                groups[mode.machine] += 1
                if mode.setup != NO_SETUP:
                    with_setups.add(mode.machine)
    for number, families in options.items():
        if len(families) > 1 and depends_on_sequence(machines[number], number in with_setups):
            size += families.total() ** 2
        elif groups[number] > 1 and not machines[number].unlimited:
            size += families.total() ** 2 // 4  # the solver adds literals for which of two runs comes first
        if machines[number].shared_loads:
            size += sum(count**2 for count in families.values())
    return size
