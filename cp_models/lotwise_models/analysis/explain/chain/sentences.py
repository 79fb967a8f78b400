"""Words the links of a chain: each as a step, as a noun in a summary, and as the main cause of lateness."""

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.delay import Delay, ignored_rules
from lotwise_models.analysis.explain.chain.links import BETWEEN_SHIFTS, OWN_WORK, ChainLink
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.analysis.explain.formatting import PlanFormatter, capitalised
from lotwise_models.check.layout import Layout
from lotwise_models.wording import quote

_STEPS = {
    pb.CAUSE_RUN: "Operation {operation} runs for {time} on {machine}.",
    pb.CAUSE_SETUP: "Setting up {machine} for {operation} takes {time}.",
    pb.CAUSE_MOVE: "The move to {operation} takes {time}.",
    pb.CAUSE_MIN_WAIT: "After {operation}, its min_wait takes {time}.",
    pb.CAUSE_MATERIAL: "Its material is not there until {end}.",
    pb.CAUSE_RECEIPT: "It waits until {end} for receipt {receipt} of material {material}.",
    pb.CAUSE_PURCHASE: "Material {material} has to be bought, and cannot be there before {end}.",
    pb.CAUSE_COMPONENT: "It waits until {end} for its component, {orders}.",
    pb.CAUSE_SHIPMENT: "It ships with {orders}, which takes until {end}.",
    pb.CAUSE_MACHINE_BUSY: "For {operation}, it waits {time} while {machine} is busy with {orders}.",
    pb.CAUSE_MACHINE_BLOCKED: "For {operation}, it waits {time} while {machine} is blocked by {orders}.",
    pb.CAUSE_CLOSED_SHIFT: "At {operation}, {machine} is closed between shifts for {time}.",
    pb.CAUSE_DOWNTIME: "At {operation}, it loses {time} because {machine} is down.",
    pb.CAUSE_RESOURCE: "For {operation}, it waits {time} while {resource} is taken by {orders}.",
    pb.CAUSE_STAFF_BUSY: "For {operation}, it waits {time} for {people}: those with {skill} are busy with {orders}.",
    pb.CAUSE_STAFF_OFF_DUTY: "At {operation}, it loses {time} without {people}: too few with {skill} are on duty.",
    pb.CAUSE_ABSENCE: "At {operation}, it loses {time} because {person}, who has {skill}, is away.",
    pb.CAUSE_SHARED_LOAD: "For {operation}, it waits {time} to share a load on {machine}.",
    pb.CAUSE_NOW: "The time until {end} is past.",
    pb.CAUSE_PIN: "Operation {operation} waits {time} for the start that it is pinned to.",
    pb.CAUSE_FROZEN: "Operation {operation} could start {time} earlier, but is frozen.",
    pb.CAUSE_SLOW_RUN: "Operation {operation} runs over its usual time on {machine}, for {time}.",
    pb.CAUSE_PLAN: "Nothing is in its way for {time}: that is the plan's own choice{ignored_rules}.",
}
_NOUNS = {
    pb.CAUSE_RECEIPT: "receipt {receipt} of material {material}",
    pb.CAUSE_PURCHASE: "the purchase of material {material}",
    pb.CAUSE_MIN_WAIT: "a min_wait",
    pb.CAUSE_MATERIAL: "its material",
    pb.CAUSE_COMPONENT: "its component, {orders}",
    pb.CAUSE_SHIPMENT: "{orders} of the same shipment",
    pb.CAUSE_MACHINE_BUSY: "{machine}, which is busy",
    pb.CAUSE_MACHINE_BLOCKED: "{machine}, which is blocked",
    pb.CAUSE_CLOSED_SHIFT: "closed shifts",
    pb.CAUSE_DOWNTIME: "the downtime of {machine}",
    pb.CAUSE_RESOURCE: "{resource}",
    pb.CAUSE_STAFF_BUSY: "people with {skill}, who are busy",
    pb.CAUSE_STAFF_OFF_DUTY: "people with {skill}, who are off duty",
    pb.CAUSE_ABSENCE: "the absence of {person}",
    pb.CAUSE_SHARED_LOAD: "a shared load on {machine}",
    pb.CAUSE_PIN: "a pin",
    pb.CAUSE_FROZEN: "frozen runs",
    pb.CAUSE_SLOW_RUN: "a slow run on {machine}",
    pb.CAUSE_PLAN: "the plan's own choice{ignored_rules}",
}
_MAIN_CAUSES = {
    pb.CAUSE_MATERIAL: "the material is not there until {end}",
    pb.CAUSE_RECEIPT: "receipt {receipt} of material {material} does not arrive until {end}",
    pb.CAUSE_PURCHASE: "material {material} has to be bought, and cannot be there before {end}",
    pb.CAUSE_COMPONENT: "its component, {orders}, takes until {end}",
    pb.CAUSE_SHIPMENT: "it ships with {orders}, which takes until {end}",
    pb.CAUSE_MACHINE_BUSY: "{machine} is busy with {work_of}",
    pb.CAUSE_MACHINE_BLOCKED: "{machine} is blocked by {work_of}",
    pb.CAUSE_CLOSED_SHIFT: "there is too little time for {work} of work, with {machine} closed for {time}",
    pb.CAUSE_DOWNTIME: "{machine} is down {away}",
    pb.CAUSE_RESOURCE: "{resource} is taken by {work_of}",
    pb.CAUSE_STAFF_BUSY: "those with {skill} are busy with {work_of}",
    pb.CAUSE_STAFF_OFF_DUTY: "there is too little time for {work} of work, with {skill} off duty for {time}",
    pb.CAUSE_ABSENCE: "{person}, who has {skill}, is away {away}",
    pb.CAUSE_SHARED_LOAD: "it waits to share a load on {machine}",
    pb.CAUSE_PIN: "operation {operation} is pinned to start at {end}",
    pb.CAUSE_FROZEN: "operation {operation} is frozen at {end}",
    pb.CAUSE_SLOW_RUN: "operation {operation} runs over its usual time on {machine}",
    pb.CAUSE_PLAN: "the plan leaves it waiting for {time} with nothing in its way{ignored_rules}",
}
_TOO_LITTLE_TIME = BETWEEN_SHIFTS | OWN_WORK


class LinkWords:
    """The words for one link. As a mapping, it gives the terms of the templates, each only when it is asked for."""

    def __init__(self, fmt: PlanFormatter, layout: Layout, link: ChainLink) -> None:
        self._fmt, self._layout, self._link = fmt, layout, link
        operations = () if link.order == NONE else fmt.instance.orders[link.order].product.operations
        self.operation = operations[link.stage].id if 0 <= link.stage < len(operations) else ""
        self.holders = [other for other, _ in link.orders.most_common()]
        self.person = max(link.absent, key=lambda person: link.absent[person], default=NONE)
        self._in_shifts = link.shifts and not link.shifts.always and link.cause not in BETWEEN_SHIFTS

    def step(self) -> str:
        return _STEPS[self._link.cause].format_map(self)

    def noun(self) -> str:
        return _NOUNS.get(self._link.cause, "the runs, setups and moves").format_map(self)

    def main_cause(self, delay: Delay, subject: int, *, may_improve: bool) -> str:
        """Returns the sentence for the main cause of a delay of the order `subject`, or with `NONE` of a demand."""
        link, work = self._link, self._fmt.work(delay.work)
        if delay.overdue and link.cause in _TOO_LITTLE_TIME:
            return f"It is already overdue, and still needs {work} of work."
        template = _MAIN_CAUSES.get(link.cause, "there is too little time for {work} of work")
        if link.cause == pb.CAUSE_CLOSED_SHIFT and self._fmt.instance.machines[link.machine].unlimited:
            span = self._fmt.duration(link.end - link.start)  # a subcontractor's nights are part of its lead time
            template = f"there is too little time, as operation {{operation}} takes {span} at {{machine}}"
        text = template.replace("{work}", work).format_map(self)
        if link.cause in OWN_WORK and link.machine != NONE and 2 * link.duration > delay.work:
            text += f", most of it on {self['machine']}"
        if link.order not in (subject, NONE) and link.cause not in _TOO_LITTLE_TIME:
            text += f", which holds up {self._fmt.orders([link.order])}"
        if link.cause == pb.CAUSE_PLAN and may_improve and not self["ignored_rules"]:
            text += ", so a longer search may help"
        return f"It is already overdue, and {text}." if delay.overdue else f"{capitalised(text)}."

    def __getitem__(self, term: str) -> str:
        fmt, link = self._fmt, self._link
        match term:
            case "operation":
                return quote(self.operation) if self.operation else "dispatch"
            case "machine":
                return fmt.machine(link.machine)
            case "resource":
                return fmt.resource(link.resource)
            case "skill":
                return fmt.skill(link.skill)
            case "person":
                return "someone" if self.person == NONE else fmt.person(self.person)
            case "people":
                who = f"{link.staff.people} people" if link.staff and link.staff.people > 1 else "someone"
                return f"{who} who can {'set up' if link.of_setup else 'tend'} {fmt.machine(link.machine)}"
            case "orders":
                return fmt.orders(self.holders)
            case "work_of":
                return fmt.orders(self.holders) if len(self.holders) < 3 else f"{len(self.holders):,} other orders"
            case "material" | "receipt":
                return quote(getattr(link, term))
            case "time":
                return fmt.work(link.duration) if self._in_shifts else fmt.duration(link.duration)
            case "end":
                return fmt.instant(link.end)
            case "away":
                return self._away()
            case "ignored_rules":
                names = " or ".join(ignored_rules(self._layout, link.order))
                return names and f", or follows from {names}"
        raise KeyError(term)

    def _away(self) -> str:
        """Returns when the machine is down or the person absent: the longest time that meets the link, if any."""
        fmt, link = self._fmt, self._link
        own = fmt.instance.machines[link.machine].open_time
        if self.person != NONE:
            own = fmt.instance.workforce.people[self.person].duty
        spans = own.downtimes(link.start, link.end + 1)
        start, end = max(spans, key=lambda span: span[1] - span[0], default=(link.start, link.end))
        return fmt.period(start, end)
