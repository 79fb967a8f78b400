"""Answers what several proofs and messages need to know of the people for an order's work."""

from collections.abc import Iterator

from lotwise_models.instance import Instance, Product
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import Staff
from lotwise_models.wording import quote


def open_times_of(instance: Instance, product: Product) -> Iterator[OpenTime]:
    """Yields the open time of every setup and run that a product's route may have."""
    for operation in product.operations:
        for mode in operation.modes:
            yield instance.open_time(mode.machine, mode.run_staff)
            if mode.setup_staff:
                yield instance.open_time(mode.machine, mode.setup_staff)


def staff_text(instance: Instance, staff: tuple[Staff, ...]) -> str:
    """Words staff, as in `2 people with the skill "turn" and someone with the skill "crane"`."""
    return " and ".join(
        f"{'someone' if people == 1 else f'{people} people'} with the skill {quote(instance.workforce.skills[skill])}"
        for skill, people, _ in staff
    )
