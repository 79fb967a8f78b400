"""The parameters of the heuristic searches. They steer, and decide nothing about what is valid or optimal."""

# Sharing time. Shares are of the time limit.
CONSTRUCTION_SHARE = 0.2  # after which no further construction is begun
TURN_SHARE = 0.03  # one turn of the priority search or of CP-SAT's neighbourhoods
LEAST_CP_SAT_TURN = 0.25  # seconds
FINISH_SHARE = 0.03  # for CP-SAT, at the end
LEAD_CP_SAT_SHARE = (0.0, 0.0)  # CP-SAT's least share of the first core's time: by whether the span matters
CP_SAT_SHARE = (0.15, 0.35)  # the same, on a core that searches alone
EXPECTED_GAIN = 1e-3  # relative: what a search that has stalled may still gain in as much time again

# Dispatching.
FIRM_IN_PRICED = 30  # how much more than the dearest priced lateness a firm date counts, where the two are traded
BACKWARD_IF_LATE_BELOW = 0.25  # the share of late orders in a dispatched plan, up to which building backward is tried
RULE_SEARCH_SHARE = 0.1
SPARE_BATCHES = 2  # that the priority search may add to an order
PRIORITY_HEAT = 0.3  # times an order's mean score: the temperature at which a turn begins after one without a gain
PRIORITY_MOVES = {
    "advance_order": 3,
    "postpone_order": 3,
    "swap_priorities": 1.5,
    "shift_operation": 3,
    "join_family": 0.7,
    "change_machine": 0.7,
    "change_split": 1.5,
    "change_release": 1,
    "advance_late_orders": 0.3,
}

# Rounds of annealing.
SMALL_ROUNDS = ((0.03, 1.0), (0.15, 1.0), (0.3, 1.0), (0.45, 1.0), (0.7, 0.8), (1.0, 0.55))  # share of the rest, heat
ALONE_ROUND = 0.12  # the share for each round of a further core, on a small problem
ROUND_GROWTH = 4  # on a large problem, each round is this much longer than the one before
SHORTEST_ROUND = 0.25  # seconds, of those
LARGE_STEPS = 1_500  # from here on a schedule is large, however few its orders
REPLAN_HEAT = 0.4  # a baseline holds the gains of a long search, which more heat would melt
HEAT_AFTER_FAILURE = 0.7  # times the heat of a large round that gained nothing
COLD_MOVES, HOT_MOVES = 2, 300  # for each step: a round with so few has no heat, and with so many has all
WARM_UP_SHARE, WARM_UP_HEAT = 0.02, 0.6
UNCOMPILED_SECONDS, UNCOMPILED_HEAT = 1.0, 0.2  # so that the compiled search takes over soon after it is ready
FEW_RUNS = 50  # so few find their way back to a baseline by chance
ADAPTATION = 0.5  # the exponent on a move's gain for its work, in how often it is drawn
MOST_ADAPTATION = 4.0
