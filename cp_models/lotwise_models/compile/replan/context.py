"""What every step of reading a replan needs: the instance, `now`, and a place to report faults."""

from dataclasses import dataclass, field

from lotwise_models.compile.faults import Faults
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.reader import Reader
from lotwise_models.instance import Instance, Product
from lotwise_models.wording import instant_text, moment_text


@dataclass(frozen=True, slots=True)
class ReplanContext:
    """The context holds the instance as compiled so far, without facts or pins, and the replan's two times."""

    instance: Instance
    reader: Reader
    machine_ids: Ids
    now: int
    frozen_until: int
    operation_ids: dict[Product, Ids] = field(default_factory=dict)  # a cache, which `find_stage` fills

    @property
    def faults(self) -> Faults:
        return self.reader.faults

    def moment(self, time: int) -> str:
        return moment_text(time, self.instance.time_unit, self.instance.start)

    def instant(self, time: int) -> str:
        """Returns a time as text for a message."""
        return instant_text(time, self.instance.time_unit, self.instance.start)
