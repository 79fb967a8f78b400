"""Formats times, amounts and names for the sentences of an explanation."""

from collections.abc import Iterable

from lotwise_models.compile import Compiled
from lotwise_models.instance import Objective
from lotwise_models.primitives.open_time import FOREVER
from lotwise_models.primitives.week import MINUTE
from lotwise_models.wording import instant_text, listing, quote, time_text

_HOUR = 60 * MINUTE
_DAY = 24 * _HOUR
_TO_MINUTES = len("2027-03-08 06:00")


def counted(number: int, noun: str) -> str:
    """Returns a number with its noun, such as "1 part" or "3 batches"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("ch") else "s")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


class PlanFormatter:
    """A formatter writes the instance's values in the problem's own time unit, currency and ids."""

    def __init__(self, compiled: Compiled) -> None:
        self.instance = compiled.instance
        self.settled = compiled.settled  # what a schedule's rank lacks of a solution's figures
        self._currency, self._people = compiled.problem.currency, compiled.problem.people
        # A sum of parts times minutes tells a planner nothing. A workbook with no costs has it as its currency.
        is_flow = self.instance.objective is Objective.ACTUAL_FLOW_TIME or self._currency.startswith("part-")
        self.hides_objective = is_flow and self.instance.start is not None

    def duration(self, time: float) -> str:
        """Returns a duration in days, hours and minutes. Without dates, a short one keeps the problem's unit."""
        unit = self.instance.time_unit
        if self.instance.start is None and (time < (2 * _HOUR if unit < _HOUR else _DAY) or unit >= _DAY):
            return " ".join(_rounded(time, unit))
        if time < MINUTE:
            return " ".join(_rounded(time, 1000))
        hours, minutes = divmod(round(time / MINUTE), 60)
        parts = zip((*divmod(hours, 24), minutes), ("d", "h", "min"), strict=True)
        return " ".join(f"{amount:,} {unit}" for amount, unit in parts if amount)

    def work(self, time: float) -> str:
        """Returns working time. It is in hours where there are dates, since "3 d" would pass for three working days."""
        return f"{time / _HOUR:,.0f} h" if self.instance.start and time >= _DAY else self.duration(time)

    def instant(self, time: int) -> str:
        """Returns a local date and time to the minute or, without dates, the time since 0."""
        if self.instance.start is None:
            return self.duration(time) if time >= _DAY else time_text(time, self.instance.time_unit)
        return instant_text(time, self.instance.time_unit, self.instance.start).partition(" (")[0][:_TO_MINUTES]

    def period(self, start: int, end: int) -> str:
        """Returns when something lasts. Whole days go by their dates, the last one included."""
        if end >= FOREVER:
            return f"from {self.instant(start)} on"
        first, last = self.instant(start), self.instant(end)
        if not (first.endswith(" 00:00") and last.endswith(" 00:00")):
            return f"from {first} until {last}"
        first, last = first.split()[0], self.instant(end - 1).split()[0]
        return f"on {first}" if first == last else f"from {first} to {last}"

    def money(self, amount: float) -> str:
        figure = f"{amount:.2g}" if 0 < amount < 0.005 else f"{amount:,.2f}"
        return f"{figure} {self._currency}".rstrip()

    def objective(self, value: float) -> str:
        if self.instance.objective is Objective.TOTAL_COST:
            return self.money(value)
        if self.instance.objective is Objective.MAKESPAN:
            return self.duration(value)
        return " part-".join(_rounded(value, self.instance.time_unit))

    def machine(self, number: int) -> str:
        return f"machine {quote(self.instance.machines[number].id)}"

    def resource(self, number: int) -> str:
        return f"resource {quote(self.instance.resources[number].id)}"

    def skill(self, number: int) -> str:
        return f"the skill {quote(self.instance.workforce.skills[number])}"

    def person(self, number: int) -> str:
        person = self._people[number]
        name = person.labels.get("Name") or person.labels.get("name")
        return quote(f"{person.id} {name}" if name else person.id)

    def orders(self, numbers: Iterable[int]) -> str:
        names = [quote(self.instance.orders[number].id) for number in numbers]
        if len(names) == 2:
            return f"orders {names[0]} and {names[1]}"
        return f"order{'s' if len(names) > 1 else ''} {listing(names, shown=3)}" if names else "other work"


def _rounded(time: float, unit: int) -> tuple[str, str]:
    """Returns a figure with up to two decimals or, below 1, three significant digits; and the unit's name."""
    amount, name = time / unit, time_text(0, unit).split()[-1]
    return f"{amount:.3g}" if amount < 1 else f"{amount:,.2f}".rstrip("0").removesuffix("."), name
