"""Checks that a batch starts only when its components and materials are there for it and for the batches before it."""

from collections import defaultdict
from collections.abc import Mapping

from lotwise_models.check.layout import Layout
from lotwise_models.check.supply import Handover
from lotwise_models.check.violations import Violations
from lotwise_models.instance import Link
from lotwise_models.wording import quote


def check_links(layout: Layout, violations: Violations) -> None:
    orders = layout.instance.orders
    for position, order in enumerate(orders):
        for link in order.inputs:
            if link.whole and layout.schedule[link.component]:
                _check_whole_link(layout, link, violations)
        if order.arrivals:
            _check_arrivals(layout, position, violations)
    pools: defaultdict[tuple[int, str], dict[int, Handover]] = defaultdict(dict)
    for each in layout.handovers:
        pools[each.assembly, orders[each.component].product.id][each.batch] = each
    for (assembly, item), last_by_batch in pools.items():
        _check_pool(layout, assembly, item, last_by_batch, violations)


def _check_pool(
    layout: Layout, assembly: int, item: str, last_by_batch: Mapping[int, Handover], violations: Violations
) -> None:
    """A batch that takes no part of its own uses the rest of the last one before it, and waits for that."""
    orders, last = layout.instance.orders, None
    for number, batch in enumerate(layout.schedule[assembly]):
        last = last_by_batch.get(number, last)
        if last and last.arrival > batch.start and not orders[assembly].pin(number).begun:
            start, source = violations.instant(batch.start), quote(orders[last.component].id)
            text = f"starts at {start}, before its last {quote(item)} comes from order {source}"
            violations.of_batch("before_component", assembly, number, f"{text} at {violations.instant(last.arrival)}")


def _check_whole_link(layout: Layout, link: Link, violations: Violations) -> None:
    orders, ready = layout.instance.orders, max(batch.end for batch in layout.schedule[link.component])
    for number, batch in enumerate(layout.schedule[link.assembly]):
        if batch.start < ready and not orders[link.assembly].pin(number).begun:
            text = (
                f"starts at {violations.instant(batch.start)}, before its component {quote(orders[link.component].id)}"
            )
            violations.of_batch(
                "before_component", link.assembly, number, f"{text} is ready at {violations.instant(ready)}"
            )


def _check_arrivals(layout: Layout, position: int, violations: Violations) -> None:
    order, started = layout.instance.orders[position], 0
    for number, batch in enumerate(layout.schedule[position]):
        if not order.pin(number).begun:
            started += batch.size
            if batch.start < (time := order.material_for(started)):
                text = f"starts at {violations.instant(batch.start)}, before its material arrives"
                violations.of_batch("before_material", position, number, f"{text} at {violations.instant(time)}")
