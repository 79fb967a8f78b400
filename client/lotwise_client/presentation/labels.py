"""Finds what a list for the shop floor says beside the ids: a description and the customers, from the labels."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import ProductLabels, Solution

_MOST_CUSTOMERS = 2
_MOST_LABELS = 3

# A label's key, in letters alone. The first that has a value wins.
_DESCRIPTION = (
    *("description", "itemdescription", "productdescription", "partdescription", "materialdescription"),
    *("operationdescription", "desc", "itemname", "productname", "partname", "name", "shorttext", "text"),
    *("bezeichnung", "beschreibung", "kurztext"),
)
_CUSTOMER = (
    *("customername", "customer", "clientname", "client", "soldto", "soldtoparty", "kundenname", "kunde"),
    *("customerno", "customernumber", "customerid"),
)


class OrderTexts:
    def __init__(self, problem: Problem, solution: Solution) -> None:
        products = {each.product: each.labels for each in solution.products}
        of_items = {plan.item: text for plan in solution.demands if (text := description_of(plan.labels))}
        of_items |= {item: text for item, labels in products.items() if (text := description_of(labels))}
        self._descriptions = {
            plan.order: description_of(plan.labels) or of_items.get(plan.product, "") for plan in solution.orders
        }
        self._operations = {
            (product.product, each.operation): description_of(each.labels)
            for product in solution.products
            for each in product.operations
        }
        of_products = {each.product: _customer_of(each) for each in solution.products}
        served = _customers_served(problem, solution)
        self._customers = {
            plan.order: label(plan.labels, _CUSTOMER) or _some(served[plan.order]) or of_products.get(plan.product, "")
            for plan in solution.orders
        }

    def description(self, order: str) -> str:
        """Returns the order's own, or its product's, or that of a demand for the product."""
        return self._descriptions.get(order, "")

    def operation(self, product: str, operation: str) -> str:
        return self._operations.get((product, operation), "")

    def customer(self, order: str) -> str:
        """Returns the order's own, or those of all that its parts go into, or its product's."""
        return self._customers.get(order, "")


def description_of(labels: Mapping[str, str]) -> str:
    return label(labels, _DESCRIPTION)


def some_labels(labels: Mapping[str, str]) -> str:
    """Returns the first few values, to stand beside an id."""
    return ", ".join([value for _, value in sorted(labels.items()) if value][:_MOST_LABELS])


def label(labels: Mapping[str, str], keys: Iterable[str]) -> str:
    """Returns the value of the first of these keys that has one, whatever the case and the punctuation of the label."""
    if not labels:
        return ""
    values = {_letters(key): value.strip() for key, value in sorted(labels.items()) if value.strip()}
    return next((values[key] for key in keys if key in values), "")


@cache
def _letters(key: str) -> str:
    return "".join(filter(str.isalnum, key.casefold()))


def _customer_of(product: ProductLabels) -> str:
    """A list of jobs may give the customer on the rows of a route."""
    labels = (product.labels, *(operation.labels for operation in product.operations))
    return next(filter(None, (label(each, _CUSTOMER) for each in labels)), "")


def _customers_served(problem: Problem, solution: Solution) -> dict[str, list[str]]:
    """Follows each customer's demands and orders down their pegs and components. The first to be served leads."""
    of_orders: dict[str, list[str]] = defaultdict(list)
    of_demands: dict[str, list[str]] = defaultdict(list)
    for peg in (peg for peg in solution.pegs if peg.from_order):
        (of_orders[peg.to_order] if peg.to_order else of_demands[peg.demand]).append(peg.from_order)
    for order in problem.orders:
        of_orders[order.id] += [component.order for component in order.after]
    takers = [(plan.ready, plan.labels, of_demands[plan.demand]) for plan in solution.demands]
    takers += [(plan.ready, plan.labels, of_orders[plan.order]) for plan in solution.orders]
    served: dict[str, list[str]] = defaultdict(list)
    seen: set[tuple[str, str]] = set()
    for _, labels, suppliers in sorted(takers, key=lambda taker: taker[0]):
        waiting = list(suppliers) if (customer := label(labels, _CUSTOMER)) else []
        while waiting:
            if (customer, supplier := waiting.pop()) not in seen:
                seen.add((customer, supplier))
                served[supplier].append(customer)
                waiting += of_orders[supplier]
    return served


def _some(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_CUSTOMERS
    return "; ".join(names[:_MOST_CUSTOMERS]) + (f" +{rest:,}" if rest > 0 else "")
