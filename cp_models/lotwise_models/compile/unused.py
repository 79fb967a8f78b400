"""Warns of fields that have no effect, where that shows only once the whole problem is read."""

from collections import Counter, defaultdict

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.modes import mode_place
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.shop import Shop
from lotwise_models.wording import quote


def warn_of_unused(problem: pb.Problem, shop: Shop, catalogue: Catalogue, faults: Faults) -> None:
    for position, resource in enumerate(shop.resources):
        if position not in shop.needed_resources:
            faults.no_effect(Place(None, "resources", position, "resource", resource.id), "", "nothing needs it")
    if any(machine.changeovers or machine.initial_family for machine in problem.machines):
        _warn_of_families(problem, shop, catalogue, faults)
    if any(machine.unlimited for machine in shop.machines):
        _warn_of_keep_together(problem, shop, catalogue, faults)
    if any(speed != 1 for speed in shop.speeds):
        _warn_of_speeds(shop, catalogue, faults)
    _warn_of_minor_setups(problem, catalogue, faults)


def _warn_of_speeds(shop: Shop, catalogue: Catalogue, faults: Faults) -> None:
    modes = [mode for product in catalogue.products for operation in product.operations for mode in operation.modes]
    for position in sorted({mode.machine for mode in modes} - {mode.machine for mode in modes if mode.unit_time}):
        if shop.speeds[position] != 1:
            place = Place(None, "machines", position, "machine", shop.machines[position].id)
            faults.no_effect(place, "speed", "it applies to unit_time, and no mode on the machine has one")


def _warn_of_minor_setups(problem: pb.Problem, catalogue: Catalogue, faults: Faults) -> None:
    sizes = Counter(operation.family for product in catalogue.products for operation in product.operations)
    for position, product in enumerate(catalogue.products):
        for stage, operation in enumerate(product.operations):
            mode = next((mode for mode in operation.modes if any(mode.minor_setup)), None)
            if mode and sizes[operation.family] == 1:
                holder = Place(None, "products", position, "product", product.id)
                message = problem.products[position].operations[stage].modes[mode.source]
                place = mode_place(Place(holder, "operations", stage, "operation", operation.id), mode.source, message)
                field = "minor_setup_time" if message.minor_setup_time else "minor_setup_cost"
                faults.no_effect(place, field, "no other operation is of the same family")


def _warn_of_families(problem: pb.Problem, shop: Shop, catalogue: Catalogue, faults: Faults) -> None:
    names = list(shop.families)
    families: defaultdict[int, list[str]] = defaultdict(list)
    for product in catalogue.products:
        for operation in product.operations:
            for mode in operation.modes:
                families[mode.machine].append(names[operation.family])
    for position, machine in enumerate(problem.machines):
        place = Place(None, "machines", position, "machine", machine.id)
        known, initial = Ids("family", families[position], faults), machine.initial_family
        sources = {changeover.from_family for changeover in machine.changeovers}
        if initial and machine.unlimited:
            faults.no_effect(place, "initial_family", "every run on an unlimited machine has its own setup")
        elif initial and machine.setup_every_batch and not sources:
            faults.no_effect(place, "initial_family", "the machine has setup_every_batch and no changeovers")
        elif initial and initial not in known.positions and not sources & {initial, "*"}:
            _warn_of_family(initial, known, place, "initial_family", faults)
        warned = {"*"}  # a table of changeovers names each family many times
        for number, changeover in enumerate(machine.changeovers):
            for field, family in (("from_family", changeover.from_family), ("to_family", changeover.to_family)):
                occurs = family in known.positions or (field, family) == ("from_family", initial)
                if not occurs and family not in warned:
                    warned.add(family)
                    _warn_of_family(family, known, Place(place, "changeovers", number), field, faults)


def _warn_of_family(family: str, known: Ids, place: Place, field: str, faults: Faults) -> None:
    nearest = known.nearest(family)
    hint = f" (did you mean {quote(nearest)}?)" if nearest else ""
    faults.no_effect(place, field, f"no operation on this machine has the family {quote(family)}{hint}")


def _warn_of_keep_together(problem: pb.Problem, shop: Shop, catalogue: Catalogue, faults: Faults) -> None:
    outsourced = {
        product.id
        for product in catalogue.products
        if all(shop.machines[mode.machine].unlimited for operation in product.operations for mode in operation.modes)
    }
    places = [
        Place(None, "products", position, "product", product.id)
        for position, product in enumerate(problem.products)
        if product.id in outsourced and product.batching.keep_together
    ] + [
        Place(None, "orders", position, "order", order.id)
        for position, order in enumerate(problem.orders)
        if order.product in outsourced and order.batching.keep_together
    ]
    for place in places:
        faults.no_effect(Place(place, "batching"), "keep_together", "every machine on the route is unlimited")
