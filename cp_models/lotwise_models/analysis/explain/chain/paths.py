"""The path of a batch through time: consecutive segments from time 0, each with the cause that takes the time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.people import NO_STAFF, StaffNeed
from lotwise_models.analysis.explain.chain.slots import NONE, Wait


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
    need: StaffNeed = NO_STAFF  # the people whose time on duty applies too
    resource: int = NONE
    skill: int = NONE
    order: int = NONE  # the component, or the order of the same shipment, that is waited for
    setup_ahead: int = 0  # the part of a setup that could be done before the batch arrived, and does not count
    material: str = ""  # the ids of the material that is waited for, and of its receipt
    receipt: str = ""

    def then(
        self,
        cause: pb.Cause.ValueType,
        until: int,
        stage: int = NONE,
        machine: int = NONE,
        need: StaffNeed = NO_STAFF,
        *,
        resource: int = NONE,
        skill: int = NONE,
        order: int = NONE,
        setup_ahead: int = 0,
    ) -> CausePath:
        """Returns the path extended by one segment, or unchanged if it already reaches `until`."""
        if until <= self.end:
            return self
        return CausePath(self, cause, until, stage, machine, need, resource, skill, order, setup_ahead)

    def waiting(self, waits: Iterable[Wait], until: int, stage: int, machine: int) -> CausePath:
        """Returns the path extended by some waits for a machine, as far as they lie before `until`."""
        path = self
        for cause, end, resource, need, skill in waits:
            path = path.then(cause, min(end, until), stage, machine, need, resource=resource, skill=skill)
        return path

    def rewound(self, time: int) -> CausePath:
        """Returns the path with its end moved back, to where a setup could have begun before the batch arrived.

        The setup's segment must then give the same time as `setup_ahead`, so that the durations still add up.
        """
        return CausePath(self, pb.CAUSE_UNSPECIFIED, self.end - time) if time else self
