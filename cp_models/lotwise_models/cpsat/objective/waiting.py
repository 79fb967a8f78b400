"""The holding cost of the parts in links by quantity, from their batch's end until the batch that takes them starts.

One batch hands another the overlap of their ranges of parts. Each such flow pays for one span, so no term is negative,
and all are linear once the ranges are known.
"""

from collections.abc import Iterator
from itertools import pairwise

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Expr, total
from lotwise_models.cpsat.backend.scaling import Term
from lotwise_models.cpsat.objective.holding import size_times_span
from lotwise_models.cpsat.variables import LinkVars, ShopModel


def waiting_costs(shop: ShopModel) -> Iterator[Term]:
    model = shop.model
    for link in shop.links:
        for parts, wait in _flows(shop, link) if link.rate else ():
            if model.constant(parts):
                span = model.variable(wait)
            else:
                span = model.integer(0, max(0, model.range_of(wait)[1]))
                model.add(span >= wait)
            unit, product = size_times_span(model, parts, span)
            yield link.rate * shop.restriction.tick * unit, product


def _flows(shop: ShopModel, link: LinkVars) -> Iterator[tuple[IntVar, Expr]]:
    """Yields the parts that go from one batch to another, with the time from the one's end to the other's start."""
    model, skipped = shop.model, link.link.skipped
    limits: list[Expr] = [skipped, *(skipped + take.parts for take in link.takes)]
    capped: dict[tuple[int, int], Expr] = {}

    def up_to(made: IntVar, number: int) -> Expr:
        if (key := (made.index, number)) not in capped:
            capped[key] = model.least(made, limits[number])
        return capped[key]

    for take, (first, last) in zip(link.takes, pairwise(range(len(limits))), strict=True):
        flows = []
        for made in link.made:
            ends = (made.after, limits[last])
            room = min(model.range_of(end - begin)[1] for end in ends for begin in (made.before, limits[first]))
            if room > 0:
                by_last, by_first = (up_to(made.after, n) - up_to(made.before, n) for n in (last, first))
                flows.append(model.variable(by_last - by_first, room))
                if model.constant(flows[-1]) != 0:
                    yield flows[-1], take.start - made.end
        if shop.exact and link.made and any(model.constant(flow) is None for flow in flows):
            model.add(total(flows) == limits[last] - limits[first])  # a cut
