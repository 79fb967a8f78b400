"""Due dates and safety margins. Missing one is priced, not forbidden, so the search can pass through such schedules."""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.state import SearchState


def lateness_rate(state: SearchState, order: int) -> float:
    """Returns what a millisecond of an order's lateness adds to the score, whether its date is firm or priced."""
    return state.late_rate[order] + state.lateness_price * state.firm_weight[order]


def shortfall_rate(state: SearchState, order: int) -> float:
    return state.late_rate[order] + state.lateness_price * parameters.SHORTFALL_SHARE * state.firm_weight[order]


def shortfall_at(state: SearchState, order: int, ready: int) -> int:
    return max(0, min(0, ready - state.due[order]) + state.safety_time[order])


def is_behind(state: SearchState, order: int, ready: int) -> bool:
    """Returns whether an order that is ready at a time is late, or uses some of its safety time."""
    return ready > state.due[order] - state.safety_time[order]


def delay_rate(state: SearchState, order: int, ready: int) -> float:
    """Returns what a further millisecond adds to the score, for an order that is behind."""
    return lateness_rate(state, order) if ready > state.due[order] else shortfall_rate(state, order)
