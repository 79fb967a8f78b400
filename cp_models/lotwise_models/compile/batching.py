"""Lowers batching: an order's own fields override its product's, and defaults fill in the rest."""

from typing import Any, TypeAlias

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.faults import Place
from lotwise_models.compile.reader import Reader
from lotwise_models.instance import Sizing

Batching: TypeAlias = dict[str, Any]
"""The fields of a Batching message that are set, by name."""


def read_batching(holder: pb.Product | pb.Order, holder_place: Place, reader: Reader) -> Batching:
    if not holder.HasField("batching"):
        return {}
    place = Place(holder_place, "batching")
    batching: Batching = {}
    for field, value in holder.batching.ListFields():
        if field.name == "sizes":
            batching["sizes"] = tuple(reader.count(size, place, f"sizes[{n}]") for n, size in enumerate(value))
        else:
            batching[field.name] = reader.count(value, place, field.name)
    return batching


def sizing_of(batching: Batching, quantity: int) -> Sizing:
    return Sizing(
        min_size=min(batching.get("min_size") or 1, quantity),
        max_size=min(batching.get("max_size") or quantity, quantity),
        max_count=min(batching.get("max_count") or quantity, quantity),
        multiple_of=batching.get("multiple_of") or 1,
        equal_sizes=batching.get("equal_sizes", False),
        sizes=batching.get("sizes", ()),
        keep_together=batching.get("keep_together", False),
        one_machine=bool(batching.get("one_machine")),
    )
