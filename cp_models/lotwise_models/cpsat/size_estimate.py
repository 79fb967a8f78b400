"""Estimates the size of a restriction's model without building it, so that a search can decline one too large."""

from collections import Counter, defaultdict

from lotwise_models.cpsat.restriction.records import CutLink, Restriction, StepRef, Window, inspections_of
from lotwise_models.cpsat.rules.setups import depends_on_sequence
from lotwise_models.instance import NO_SETUP, OUTSIDE, Instance, Mode
from lotwise_models.presolve.splits import largest_size
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.week import WEEK

MODE_WEIGHT = 4  # each option of a step counts as this many variables
_WORK_WEIGHT = 4  # and so does each staffed setup or run
_PAIR_WEIGHT = 5  # for a batch of a component and one of its assembly, if their sizes are free
_MOST_DOUBLINGS = 30
_LONGEST_COUNTED = 4 * WEEK


def estimated_size(restriction: Restriction) -> int:
    """Returns roughly the number of variables, with those that the solver adds to order pairs of runs."""
    machines, now = restriction.instance.machines, restriction.instance.now
    size = _staff_size(restriction) + _link_size(restriction)
    options: dict[int, Counter[int]] = defaultdict(Counter)  # by machine and family
    groups: Counter[int] = Counter()
    with_setups, with_minor_setups = set(), set()
    for order, limits in zip(restriction.instance.orders, restriction.orders, strict=True):
        if inspections_of(order) and limits.most > 1:
            size += limits.free_sizes * (len(limits.choices) or largest_size(order))
        for stage, operation in enumerate(order.product.operations):
            facts = sum(len(pin.facts) > stage for pin in order.pins)
            modes, slots = operation.modes, limits.most - facts
            size += facts
            if not slots:
                continue
            size += len(modes) * slots * (MODE_WEIGHT + (slots // 4 if len(modes) > 1 else 0))
            for calendar in {machines[mode.machine].open_time for mode in modes if not mode.staffed}:
                if not calendar.always:
                    size += 3 * slots * sum(end > now for _, end in calendar.stretches(limits.latest))
            for mode in modes:
                options[mode.machine][operation.family] += slots
                groups[mode.machine] += 1
                if mode.setup != NO_SETUP:
                    with_setups.add(mode.machine)
                if mode.minor_setup != NO_SETUP:
                    with_minor_setups.add(mode.machine)
    for number, families in options.items():
        by_family = len(families) > 1 and depends_on_sequence(machines[number], number in with_setups)
        if by_family or (groups[number] > 1 and number in with_minor_setups):
            size += families.total() ** 2
        elif groups[number] > 1 and not machines[number].unlimited:
            size += families.total() ** 2 // 4  # the solver adds literals for which of two runs comes first
        if machines[number].shared_loads:
            size += sum(count**2 for count in families.values())
    return size


def _link_size(restriction: Restriction) -> int:
    """Returns the variables for the pairs of batches of the links by quantity. With given sizes, few pairs matter."""
    instance, orders, size = restriction.instance, restriction.orders, 0
    links = [CutLink(link, 0.0) for order in instance.orders for link in order.inputs if not link.whole]
    for link, _, output, takes in (*links, *restriction.fixed_part.links):
        made = len(output) if link.component == OUTSIDE else orders[link.component].most
        taken = len(takes) if link.assembly == OUTSIDE else orders[link.assembly].most
        inside = [orders[end] for end in (link.component, link.assembly) if end != OUTSIDE]
        free = any(limits.most > 1 and limits.free_sizes for limits in inside)
        size += _PAIR_WEIGHT * made * taken if free else made + taken
    return size


def _staff_size(restriction: Restriction) -> int:
    """Returns the variables that time staffed work, and what each skill's limits take for the fixed part's duties.

    Each crew that the members of a load need may double its choices.
    """
    instance = restriction.instance
    if not instance.workforce.people:
        return 0
    sizes: Counter[tuple[int, int]] = Counter()  # by machine and family
    crews, skills = defaultdict(set), set[int]()
    for number, (order, limits) in enumerate(zip(instance.orders, restriction.orders, strict=True)):
        whole = Window(max(instance.now, limits.earliest), limits.latest)
        for stage, operation in enumerate(order.product.operations):
            slots = limits.most - sum(len(pin.facts) > stage for pin in order.pins)
            window = restriction.windows.get(StepRef(number, limits.most - 1, stage), whole)
            staffed = [mode for mode in operation.modes if mode.staffed]
            skills.update(entry.skill for mode in staffed for entry in mode.setup_staff + mode.run_staff)
            for open_time, machine in _open_times(instance, staffed):
                sizes[machine, operation.family] += slots * (_WORK_WEIGHT + 2 * _stretch_count(open_time, window))
            for mode in operation.modes:
                if instance.machines[mode.machine].shared_loads:
                    crews[mode.machine, operation.family].add((mode.setup_staff, mode.run_staff))
    timing = sum(size << min(max(0, len(crews[key]) - 1), _MOST_DOUBLINGS) for key, size in sizes.items())
    return timing + len(skills) * len(restriction.fixed_part.duties)


def _stretch_count(open_time: OpenTime, window: Window) -> int:
    """Returns about how many stretches lie in a window. To list those of machine and people for years is slow."""
    counted = min(window.end, window.start + _LONGEST_COUNTED)
    weeks_left = (window.end - counted) // WEEK
    return len(open_time.spans(window.start, counted)) + (weeks_left and weeks_left * open_time.stretches_a_week)


def _open_times(instance: Instance, modes: list[Mode]) -> list[tuple[OpenTime, int]]:
    """Returns the distinct open times of the modes' setups and of their runs, each with a machine that has it."""
    setups = {instance.open_time(mode.machine, mode.setup_staff): mode.machine for mode in modes}
    runs = {instance.open_time(mode.machine, mode.run_staff): mode.machine for mode in modes}
    return [*setups.items(), *runs.items()]
