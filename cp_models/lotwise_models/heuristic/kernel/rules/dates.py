"""Due dates. A late order is priced, not forbidden, so the search can pass through schedules that miss one."""

from lotwise_models.heuristic.kernel.state import SearchState


def lateness_rate(state: SearchState, order: int) -> float:
    """Returns what a millisecond of an order's lateness adds to the score, whether its date is firm or priced."""
    return state.late_rate[order] + state.lateness_price * state.firm_weight[order]
