"""The limits on a problem's size. Each is checked by arithmetic, before anything is allocated."""

from dataclasses import dataclass

DEFAULT_TIME_LIMIT = 10.0  # seconds; here so that the server can read it without loading a solver
PROMISE_TIME_LIMIT = 60.0  # only a guard, since a promise counts its effort


@dataclass(frozen=True, slots=True)
class Limits:
    """The most of each thing that a problem may have. `orders` also limits demands, and `machines` people."""

    orders: int = 50_000
    machines: int = 2_000
    route_operations: int = 1_000
    quantity: int = 10**9
    order_batches: int = 100_000
    schedule_steps: int = 1_000_000
    calendar_stretches: int = 4_000_000
    horizon_years: int = 20
    id_length: int = 256
