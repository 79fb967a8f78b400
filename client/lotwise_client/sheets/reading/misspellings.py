"""Points out the names that may be misspelt, or have lost their leading zeros."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from lotwise.v1.problem_pb2 import Problem
from lotwise_client.sheets.tables.findings import Findings, listing
from lotwise_client.sheets.tables.places import Places
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import fold

_WORDS = re.compile(r"\d+|[^\W\d_]+")
_SHORTEST_WORD = 4  # a letter of a shorter one tells things apart, as in "Lathe A" and "Lathe B"
_LONGEST_NAME = 60
_PLACEHOLDER = re.compile(r"\W+|n/?a|tb[acd]|none|null|ditto|dto\.?|same", re.IGNORECASE)


class Spellings:
    """Finds the names that differ from one only in case, punctuation, leading zeros, or one letter of a word."""

    def __init__(self, names: Iterable[str]) -> None:
        self._by_key: defaultdict[str, list[str]] = defaultdict(list)
        for name in names:
            for key in _keys(name):
                self._by_key[key].append(name)

    def like(self, name: str) -> str | None:
        return next((other for key in _keys(name) for other in self._by_key.get(key, ()) if other != name), None)


def _keys(name: str) -> Iterator[str]:
    if len(name) > _LONGEST_NAME or not (parts := _WORDS.findall(name)):
        return
    words = [f"<{int(part)}>" if part.isdecimal() else fold(part) for part in parts]
    yield "".join(words)
    for number, word in enumerate(words):
        if len(word) >= _SHORTEST_WORD and word.isalpha():
            before, after = "".join(words[:number]), "".join(words[number + 1 :])
            yield from (before + word[:at] + word[at + 1 :] + after for at in range(len(word)))


def note_misspellings(problem: Problem, unlisted_machines: Collection[str], findings: Findings) -> None:
    """These are only notes, since a new name is no fault in itself."""
    if odd := [show(name) for name in unlisted_machines if _PLACEHOLDER.fullmatch(name)]:
        findings.note("", f"These look like placeholders, but are each taken as a machine: {listing(odd)}.")
    shifts = [shift for calendar in problem.calendars for shift in calendar.shifts]
    if long := sorted({f"{each.start} to {each.end}" for each in shifts if "00:00" < each.end < each.start < "12:00"}):
        findings.note(
            "", f"These shifts end on the next day. For an afternoon, write 16:00 and not 4: {listing(long)}."
        )
    ordered = {order.product for order in problem.orders} | {demand.item for demand in problem.demands}
    ordered |= {each.item for product in problem.products for each in product.inputs}
    idle = [product.id for product in problem.products if product.id not in ordered]
    if pairs := _pairs(idle, sorted(ordered)):
        text = "These products have no orders, and look like one that has. If it is a slip, their steps are lost"
        findings.note("", f"{text}: {listing(pairs)}.")
    named = {machine.calendar for machine in problem.machines} | {person.calendar for person in problem.people}
    centres = sorted({machine.work_centre for machine in problem.machines} - {""})
    skills = sorted({skill for person in problem.people for skill in person.skills})
    if pairs := _pairs(list(unlisted_machines), centres):
        findings.note("", f"The second of each looks like a work centre, but is taken as a machine: {listing(pairs)}.")
    steps = [step for product in problem.products for step in product.operations]
    families = {step.family for step in steps} - {""}
    shipments = {order.shipment for order in problem.orders} - {""}
    for things, suspects, names in (
        ("machines", unlisted_machines, [machine.id for machine in problem.machines]),
        ("calendars", [each.id for each in problem.calendars if each.id not in named], sorted(named)),
        ("work centres", centres, centres),
        ("skills", skills, skills),
        ("families", sorted(families), sorted(families)),
        ("shipments", sorted(shipments), sorted(shipments)),
    ):
        if pairs := _pairs(list(suspects), names):
            findings.note("", f"These look alike, but are taken as different {things}: {listing(pairs)}.")


def refuse_lost_zeros(problem: Problem, places: Places, findings: Findings) -> None:
    """The service would refuse these too, but could not say how they came about."""
    known = {product.id for product in problem.products} | {material.id for material in problem.materials}
    by_number = {name.lstrip("0"): name for name in known if name.isdecimal()}
    named = [(f"orders[{n}]", "product", order.product) for n, order in enumerate(problem.orders)]
    named += [(f"demands[{n}]", "item", demand.item) for n, demand in enumerate(problem.demands)]
    for n, product in enumerate(problem.products):
        named += [(f"products[{n}].inputs[{m}]", "item", each.item) for m, each in enumerate(product.inputs)]
    for path, field, name in named:
        if name and name not in known and (meant := by_number.get(name.lstrip("0"))):
            message = (
                f"There is no {field} {show(name)}, but there is {show(meant)}. "
                "A spreadsheet drops leading zeros unless the column is formatted as Text."
            )
            findings.fault("unknown_reference", places.locate(f"{path}.{field}"), message)


def _pairs(suspects: list[str], names: list[str]) -> list[str]:
    spellings = Spellings(names if suspects else ())
    pairs: dict[frozenset[str], str] = {}
    for name in suspects:
        if other := spellings.like(name):
            pairs.setdefault(frozenset((name, other)), f"{show(other)} and {show(name)}")
    return list(pairs.values())
