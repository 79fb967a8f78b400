"""Checks that each order is ready by its deadline."""

from lotwise_models.check.layout import Layout
from lotwise_models.check.violations import Violations


def check_dates(layout: Layout, violations: Violations) -> None:
    for position, (order, ready) in enumerate(zip(layout.instance.orders, layout.ready, strict=True)):
        deadline = order.demand.deadline
        if layout.schedule[position] and ready is not None and deadline is not None and ready > deadline:
            text = f"is ready at {violations.instant(ready)}, after its deadline at {violations.instant(deadline)}"
            violations.of_order("deadline", position, text)
