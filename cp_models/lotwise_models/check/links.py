"""Checks that a batch starts only when the components are there for it and for the batches listed before it."""

from bisect import bisect_left
from itertools import accumulate

from lotwise_models.check.layout import Layout
from lotwise_models.check.violations import Violations
from lotwise_models.instance import Link
from lotwise_models.wording import quote


def check_links(layout: Layout, violations: Violations) -> None:
    for order in layout.instance.orders:
        for link in order.inputs:
            if layout.schedule[link.component]:
                _check_link(layout, link, violations)


def _check_link(layout: Layout, link: Link, violations: Violations) -> None:
    orders, batches = layout.instance.orders, layout.schedule[link.assembly]
    arrivals = sorted((batch.end, batch.size) for batch in layout.schedule[link.component])
    arrived = list(accumulate(size for _, size in arrivals))
    for number, started in enumerate(accumulate(batch.size for batch in batches)):
        if batches[number].start >= arrivals[-1][0] or orders[link.assembly].pin(number).begun:
            continue
        needed = min(link.needed(started), arrived[-1])
        if needed and batches[number].start < (there := arrivals[bisect_left(arrived, needed)][0]):
            name = f"its component {quote(orders[link.component].id)}"
            what = f"{name} is" if needed == arrived[-1] else f"the first {needed} parts of {name} are"
            text = f"starts at {violations.instant(batches[number].start)}, before {what} ready"
            violations.of_batch("before_component", link.assembly, number, f"{text} at {violations.instant(there)}")
