"""Relaxes people to pools with a capacity, and finds when each machine has the people for any of its work.

A *crew* is a set of people. The work for skills that only its members have cannot exceed their time on duty: Hall's
condition. That is necessary, though not enough where shares differ.
"""

from collections import defaultdict
from itertools import chain, combinations, islice

from lotwise_models.instance import Instance
from lotwise_models.primitives.joint_time import JointTime
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import WHOLE, Staff, connected_groups

_MOST_PAIRS = 30  # crews that are the union of two skills. Each makes a round of pricing longer


class Crews:
    """The crews that are priced: those of each skill, of each connected group of skills, and of some pairs."""

    def __init__(self, instance: Instance) -> None:
        people = instance.workforce.people
        holders: defaultdict[int, set[int]] = defaultdict(set)
        for number, person in enumerate(people):
            for skill in person.skills:
                holders[skill].add(number)
        singles = list(dict.fromkeys(map(frozenset, holders.values())))
        overlapping = (one | other for one, other in combinations(singles, 2) if one & other)
        pairs = sorted(dict.fromkeys(islice(overlapping, 100 * _MOST_PAIRS)), key=len)[:_MOST_PAIRS]
        self.members = list(dict.fromkeys(chain(singles, connected_groups(singles), pairs)))
        first = len(instance.resources)
        self._pools = {
            skill: [first + number for number, crew in enumerate(self.members) if own <= crew]
            for skill, own in holders.items()
        }

    def needs(self, staff: tuple[Staff, ...]) -> tuple[tuple[int, float], ...]:
        """Returns how many people the staff takes of each crew. The crews are numbered after the resources."""
        amounts: defaultdict[int, float] = defaultdict(float)
        for skill, people, share in staff:
            for pool in self._pools.get(skill, ()):
                amounts[pool] += people * share / WHOLE
        return tuple(amounts.items())


def working_times(instance: Instance) -> list[OpenTime]:
    """Returns when each machine is open and has the people for at least one of its setups or runs."""
    open_times = [machine.open_time for machine in instance.machines]
    if not instance.workforce.people:
        return open_times
    staffed: defaultdict[int, dict[OpenTime, None]] = defaultdict(dict)
    for product in {order.product: None for order in instance.orders}:
        for mode in (mode for operation in product.operations for mode in operation.modes):
            machine = instance.machines[mode.machine]
            sets_up = mode.setup.time or mode.minor_setup.time or machine.changeovers
            for staff in (mode.run_staff, mode.setup_staff) if sets_up else (mode.run_staff,):
                staffed[mode.machine][instance.open_time(mode.machine, staff)] = None
    for number, own in staffed.items():
        if open_times[number] not in own:
            open_times[number] = (
                JointTime(list(own), bool, instance.workforce.limit) if len(own) > 1 else next(iter(own))
            )
    return open_times
