"""Who does what in a plan."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lotwise.v1.solution_pb2 import Assignment, Batch, OrderPlan, Solution, Step


class DutyRow(NamedTuple):
    """One person's work on one setup or run, without a pause."""

    assignment: Assignment
    step: Step
    batches: list[tuple[OrderPlan, Batch]]  # more than one in a shared load


def is_setup(assignment: Assignment, step: Step) -> bool:
    return assignment.start < step.start


def name_of(person: str, labels: Mapping[str, str]) -> str:
    name = labels.get("Name") or labels.get("name")
    return f"{person} {name}" if name else person


def served_by(step: Step, names: Mapping[str, str], *, setup: bool) -> str:
    """Returns the people of the setup or of the run, in the order in which they begin."""
    people = dict.fromkeys(each.person for each in step.staff if is_setup(each, step) == setup)
    return ", ".join(names.get(person, person) for person in people)


def duties_by_person(solution: Solution, people: Iterable[str]) -> dict[str, list[DutyRow]]:
    """Each list is in the order of time."""
    duties: dict[str, list[DutyRow]] = {person: [] for person in people}
    loads: dict[tuple[str, int, float], list[tuple[OrderPlan, Batch]]] = {}
    for order in solution.orders:
        for batch in order.batches:
            for step in (step for step in batch.steps if step.staff):
                batches = loads.setdefault((step.machine, step.load, step.start), []) if step.load else []
                batches.append((order, batch))
                for assignment in step.staff if len(batches) == 1 else ():  # each step of a load lists the load's
                    duties.setdefault(assignment.person, []).append(DutyRow(assignment, step, batches))
    return {
        person: sorted(own, key=lambda duty: (duty.assignment.start, duty.assignment.end))
        for person, own in duties.items()
    }
