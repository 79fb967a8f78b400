"""Links between orders, and arrivals of material: a batch leaves the store only once its inputs are there.

A whole link is one precedence between two orders. A link by quantity numbers its parts. Each batch of the component
makes a range of those numbers, and each batch of the assembly takes a range. A batch starts after the end of every
batch whose range begins below the end of its own. In a pool, the solver chooses how far each link has been used.

The model is exact for the netted problem. With free sizes, a link takes a literal for each pair of batches, and an
arrival one for each batch. An order whose parts all go to one batch is modelled as if it shipped whole, with the cuts
for that. A delivery is an order like any other.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Expr, total
from lotwise_models.cpsat.restriction.records import CutLink
from lotwise_models.cpsat.rules.quantities import made_by_end, parts_needed
from lotwise_models.cpsat.variables import LinkVars, MadeRange, OrderVars, ShopModel, Take
from lotwise_models.instance import OUTSIDE, Link
from lotwise_models.presolve.links import is_taken_at_once


def add_links(shop: ShopModel) -> None:
    instance, cut = shop.restriction.instance, shop.restriction.fixed_part.links
    pools: defaultdict[tuple[int, int], list[CutLink]] = defaultdict(list)
    for number, order in enumerate(shop.orders):
        _add_arrivals(shop, order)
        waited_for = []
        for link in order.order.inputs:
            supplier = instance.orders[link.component]
            if link.whole or is_taken_at_once(instance, supplier):
                waited_for.append(link.component)
            else:
                pools[number, link.item].append(CutLink(link, instance.waiting_rate(supplier)))
        _add_whole_links(shop, order, waited_for)
    made: dict[int, list[MadeRange]] = {}
    for each in cut:
        pools[each.link.assembly, each.link.item].append(each)
    for (assembly, _), pool in pools.items():
        for each, takes in zip(pool, _takes(shop, assembly, pool), strict=True):
            if (component := each.link.component) == OUTSIDE or component not in made:
                made[component] = made_by_end(shop, component, each.output)
            shop.links.append(LinkVars(each.link, each.rate, made[component], takes))
            _add_precedences(shop, shop.links[-1])


def _add_arrivals(shop: ShopModel, order: OrderVars) -> None:
    model = shop.model
    for parts, time in order.order.arrivals:
        for batch, started in zip(order.in_store, accumulate(batch.size for batch in order.in_store), strict=True):
            model.require(batch.start >= shop.ticks(time), model.exceeds(started, parts))


def _add_whole_links(shop: ShopModel, order: OrderVars, components: Sequence[int]) -> None:
    model = shop.model
    if components and order.in_store:
        begins = model.integer(0, order.latest)
        for batch in order.in_store:
            model.add(begins <= batch.start)
        for batch in (batch for number in components for batch in shop.orders[number].batches):
            model.add(batch.end <= begins)


def _takes(shop: ShopModel, assembly: int, pool: Sequence[CutLink]) -> Iterator[list[Take]]:
    """Yields, for each link of a pool, what the assembly's batches take of it.

    In a neighbourhood, an assembly whose sizes stay takes from each link what it does at present.
    """
    model = shop.model
    if assembly == OUTSIDE:
        for each in pool:
            yield [Take(shop.instant(start), model.integer(parts, parts)) for start, parts in each.takes]
        return
    batches = shop.orders[assembly].in_store
    if len(pool[0].takes) == len(batches) and all(model.constant(batch.size) for batch in batches):
        shares = [[model.integer(parts, parts) for _, parts in each.takes] for each in pool]
    else:
        links = [each.link for each in pool]
        shares = _shares(shop, links, parts_needed(shop, shop.orders[assembly], links))
    for own in shares:
        yield [Take(batch.start, parts) for batch, parts in zip(batches, own, strict=True)]


def _shares(shop: ShopModel, links: Sequence[Link], needs: list[IntVar]) -> list[list[IntVar]]:
    """Divides each cumulative need among the links of a pool, so that no link's share falls."""
    if len(links) == 1:
        return [needs]
    model, pooled = shop.model, sum(link.parts for link in links)
    ranges = [model.range_of(need) for need in needs]
    shares = [
        [model.integer(max(0, least - pooled + link.parts), min(link.parts, most)) for least, most in ranges]
        for link in links
    ]
    for need, column in zip(needs, zip(*shares, strict=True), strict=True):
        model.add(total(column) == need)
    for earlier, later in (pair for own in shares for pair in pairwise(own)):
        model.add(earlier <= later)
    return shares


def _add_precedences(shop: ShopModel, link: LinkVars) -> None:
    model = shop.model
    for start, taken in link.takes:
        last: Expr = link.link.skipped + taken
        takes_any = model.exceeds(taken, 0)
        for made in link.made:
            if model.range_of(start - made.end)[0] < 0 and model.range_of(last - made.before)[1] > 0:
                model.require(made.end <= start, takes_any, made.present, model.exceeds(last, made.before))
