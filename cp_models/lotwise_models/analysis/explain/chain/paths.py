"""The path of a batch through time: consecutive segments from time 0, each with the cause that takes the time."""

from __future__ import annotations

from dataclasses import dataclass

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.slots import NONE


@dataclass(frozen=True, slots=True)
class CausePath:
    """A path is an immutable linked list: its last segment, and the path `before` it. `CausePath()` is empty.

    A batch that waits for another batch of its order continues that batch's path, so paths share their beginnings.
    """

    before: CausePath | None = None
    cause: pb.Cause.ValueType = pb.CAUSE_UNSPECIFIED
    end: int = 0
    stage: int = NONE
    machine: int = NONE  # the machine whose open time applies
    resource: int = NONE
    order: int = NONE  # the component, or the order of the same shipment, that is waited for
    setup_ahead: int = 0  # the part of a setup that could be done before the batch arrived, and does not count

    def then(
        self, cause: pb.Cause.ValueType, until: int, stage: int = NONE, machine: int = NONE, **more: int
    ) -> CausePath:
        """Returns the path extended by one segment, or unchanged if it already reaches `until`."""
        return CausePath(self, cause, until, stage, machine, **more) if until > self.end else self

    def rewound(self, time: int) -> CausePath:
        """Returns the path with its end moved back, to where a setup could have begun before the batch arrived.

        The setup's segment must then give the same time as `setup_ahead`, so that the durations still add up.
        """
        return CausePath(self, pb.CAUSE_UNSPECIFIED, self.end - time) if time else self
