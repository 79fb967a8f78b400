"""An order is ready by its deadline, and starts only when its components are ready."""

from lotwise_models.check.layout import Layout
from lotwise_models.check.violations import Violations
from lotwise_models.wording import quote


def check_dates(layout: Layout, violations: Violations) -> None:
    orders = layout.instance.orders
    for position, (order, start, ready) in enumerate(zip(orders, layout.starts, layout.ready, strict=True)):
        if start is None or ready is None:
            continue
        if order.deadline is not None and ready > order.deadline:
            text = (
                f"is ready at {violations.instant(ready)}, after its deadline at {violations.instant(order.deadline)}"
            )
            violations.of_order("deadline", position, text)
        for part in order.components:
            if (there := layout.ready[part]) is None or there <= start:
                continue
            until = f"its component {quote(orders[part].id)} is ready at {violations.instant(there)}"
            for number, batch in enumerate(layout.schedule[position]):
                if batch.start < there and not order.pin(number).begun:
                    text = f"starts at {violations.instant(batch.start)}, before {until}"
                    violations.of_batch("before_component", position, number, text)
