"""Formats times, amounts and names for the sentences of an explanation."""

from collections.abc import Iterable

from lotwise_models.compile import Compiled
from lotwise_models.instance import Objective
from lotwise_models.wording import instant_text, listing, quote, time_text

_MINUTE = 60_000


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
        self._currency = compiled.problem.currency

    def duration(self, time: float) -> str:
        """Returns a duration in days, hours and minutes if the problem has dates, and otherwise in its unit."""
        if self.instance.start is None or time < _MINUTE:
            return " ".join(_rounded(time, self.instance.time_unit if self.instance.start is None else 1000))
        hours, minutes = divmod(round(time / _MINUTE), 60)
        parts = zip((*divmod(hours, 24), minutes), ("d", "h", "min"), strict=True)
        return " ".join(f"{amount:,} {unit}" for amount, unit in parts if amount)

    def instant(self, time: int) -> str:
        return instant_text(time, self.instance.time_unit, self.instance.start).partition(" (")[0]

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

    def orders(self, numbers: Iterable[int]) -> str:
        names = [quote(self.instance.orders[number].id) for number in numbers]
        return f"order{'s' if len(names) > 1 else ''} {listing(names, shown=3)}" if names else "other work"


def _rounded(time: float, unit: int) -> tuple[str, str]:
    """Returns a figure with up to two decimals or, below 1, three significant digits; and the unit's name."""
    amount, name = time / unit, time_text(0, unit).split()[-1]
    return f"{amount:.3g}" if amount < 1 else f"{amount:,.2f}".rstrip("0").removesuffix("."), name
