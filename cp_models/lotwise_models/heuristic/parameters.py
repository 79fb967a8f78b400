"""The parameters of the heuristic searches. They steer, and decide nothing about what is valid or optimal.

The kernel is compiled with them, so an edit here compiles it again. An even draw between two sides is not listed.
"""

import math

# Sharing time. Shares are of the time limit.
FALLBACK_SHARE = 0.2  # for the constructions that follow a dispatcher which has failed
BACKWARD_SHARE = 0.6  # for the backward construction, which is by far the best start where it fits
CONSTRUCTION_SHARE = 0.2  # after which no further construction is begun
SLICE_SHARE = 0.03  # one time slice of the priority search or of CP-SAT's neighbourhoods
LEAST_CP_SAT_SLICE = 0.25  # seconds
FINISH_SHARE = 0.03  # for CP-SAT, at the end
CP_SAT_SHARE, CP_SAT_SPAN_SHARE = 0.15, 0.35  # its least on a further core, without and with a span in the objective
SLIP_BOUND_SHARE = 0.05  # of the rest, for a lower bound on a replan's slip
WHOLE_SHARE_IF_TINY, WHOLE_SHARE_IF_PROMISING, WHOLE_SHARE = 0.6, 0.35, 0.05  # of the rest, for the whole CP-SAT model
EXPECTED_GAIN = 1e-3  # relative: what a stalled search may still gain in as much time again
GAIN_LASTS = 0.25  # the part of the time left for which a search that trails is expected to keep its rate of gain

# Dispatching.
FIRM_IN_PRICED = 30  # how much more than the highest priced lateness a firm date counts, where the two are traded
BACKWARD_IF_LATE_BELOW = 0.25  # the share of late orders in a dispatched plan, up to which building backward is tried
REDISPATCH_IF_LATE_ABOVE = 0.05  # the share of late orders in a replan, from which dispatching gets time slices
RULE_SLICE_SHARE = 0.08  # one time slice of the search for a rule
DEADLINE_IN_FIRM = 3  # the weight of a deadline in a rule's priorities, in the highest weight of a firm date
RULE_OVERRUN_WEIGHT = 1000  # of a missed deadline, as firm lateness, in the score of a rule
SPARE_BATCHES = 2  # that the priority search may add to an order
PRIORITY_TEMPERATURE = 0.3  # times an order's mean score, at the start of a slice that follows one without a gain
PRIORITY_MOVES = {  # the weight of each move, in the order of their numbers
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

# Rounds of annealing. A level is a starting temperature, on a log scale from the final one (0) to the highest (1).
SMALL_ROUNDS = ((0.03, 1.0), (0.15, 1.0), (0.3, 1.0), (0.45, 1.0), (0.7, 0.8), (1.0, 0.55))  # share of the rest, level
ALONE_ROUND = 0.12  # the share for each round of a further core, on a small problem
SHORTEST_ALONE_ROUND = 0.05  # seconds
ROUND_GROWTH = 4  # on a large problem, each round is this much longer than the one before
SHORTEST_ROUND = 0.25  # seconds, of those
HANDOVERS_PER_ROUND = 10  # nor is one shorter than so many exports and checks of its result
LARGE_STEPS = 1_500  # from here on a schedule is large, however few its orders
REPLAN_LEVEL = 0.4  # a baseline holds the gains of a long search, which a higher temperature would undo
LEVEL_AFTER_FAILURE = 0.7  # times the level of a large round that gained nothing
COLD_MOVES, HOT_MOVES = 5, 300  # for each step: a round with so few has the lowest level, and with so many level 1
LEAST_LEVEL = 0.25  # of a round, however short
FIRST_ROUND_SHARE = 0.25  # of the rest, at most: another search may do better
WARM_UP_SHARE, WARM_UP_LEVEL = 0.02, 0.6
WARM_UP_SECONDS, WARM_UP_PER_PAIR = 0.002, 2e-5  # it takes no more than the first, plus the second times steps squared
UNCOMPILED_SECONDS, UNCOMPILED_LEVEL = 1.0, 0.2  # so that the compiled search takes over soon after it is ready
FEW_RUNS = 50  # so few runs can return to a baseline at random
COSTLY_CHANGES = 0.25  # of the objective: if changing all runs costs more, every round stays near the baseline
ADAPTATION = 0.5  # the exponent on a move's gain for its work, in how often it is drawn
MOST_ADAPTATION = 4.0
PRIOR_WORK = 0.01  # of a round's work: each move is taken to have done so much more, at the mean gain

# Temperatures.
HOT, COLD = 3.0, 0.04  # times the typical increase
HOT_FOR_MAKESPAN = 0.25  # nearly all moves are then neutral, so those that worsen do so by much
HOT_FOR_LATENESS = 0.7  # times an order's mean lateness cost: hot enough to change which orders are late
HOT_FOR_CHANGES = 0.3  # times the change penalty: a run that leaves the baseline seldom returns
LEAST_COOLING = 10  # the ratio of the first temperature to the last, where that penalty caps the first
SAMPLING_SHARE = 0.05  # of a round, for measuring the typical increase
TYPICAL_INCREASE = 25  # the percentile of the worsening moves that is taken for it
LEAST_INCREASE = 10  # in batch tie-breaks: a smaller one is not sampled
INCREASE_SAMPLES = 1024  # the most worsening moves that are remembered for that percentile
QUENCH_SHARE = 0.065  # of a round: at its end the temperature falls to almost nothing
QUENCHED = 0.02  # the share of the cold temperature that is then left
CUTOFF_MARGIN = 3.0  # in temperatures: what the rest of a propagation may yet gain
CUTOFF_MARGIN_IF_LATE = 1.0  # the critical paths then foretell most of it

# Prices of what is not in the objective. A tie-break leads the search over plateaus.
FIRM_PRICE = 10  # what a typical run's time of firm lateness costs, in mean orders
SHORTFALL_SHARE = 0.01  # the price of a firm order's shortfall, in that of its lateness
FIRM_WITH_MARGINS = 10  # raises both, so that shortfall still outweighs the objective
OVERRUN_PRICE = 10  # of a missed deadline or pinned start, in that price
FIRM_AT_FIRST = 6.0  # times the highest priced lateness: at its full price, firm lateness would dominate a poor start
FIRM_RISES = (0.1, 0.65)  # the part of a round in which it climbs to that
LATENESS_IN_CHANGES = 300  # keeps firm lateness costlier than the changes that would mend it
BATCH_TIE_BREAK = 1e-6  # for each batch, in mean orders
WORK_TIE_BREAK = 0.7  # under makespan, on the mean working time of a machine
END_TIE_BREAK = 0.3  # on the mean end of an order, in the span's rate

# The weight of each of the annealing's moves, in the order of their numbers, and how some shapes of problem change it.
ANNEALING_MOVES = {
    "reinsert_order": 5,
    "reinsert_pair": 1.5,
    "move_beside_order": 0.5,
    "swap_orders": 0.5,
    "move_step": 20,
    "move_operation": 20,
    "move_batch": 20,
    "swap_machines": 35,
    "trade_parts": 30,
    "add_batch": 7,
    "drop_batch": 7,
    "swap_listing": 0.5,
    "change_load": 150,
    "move_load": 35,
    "revert_order": 20,
    "toggle_baseline_starts": 20,
    "move_block": 10,
    "reverse_critical_arc": 10,
    "match_batches": 15,
}
MOVES_IF_LATE = {"reinsert_order": 15, "move_beside_order": 5}
MOVES_IF_MAKESPAN = {"move_step": 100}
MOVES_IF_ONE_LINE = {"move_beside_order": 100, "swap_orders": 60}  # all orders take the same machines
MOVES_IF_ONE_OPERATION = {"move_block": 300}  # and no choice of machine
MOVES_IF_SEQUENCE_ALONE = {"reverse_critical_arc": 400}  # machines and sizes are given
SHARED_LOADS_DISPLACE = 0.8  # of the other moves, if every mode has shared loads

# Several cores on one schedule, and handing it over.
ORDERS_PER_PERIOD, OPERATIONS_PER_PERIOD = 30, 1_000  # a period has at least the one or the other
SMALL_STEPS = 3_000  # steps: up to here, every best schedule is copied as it is met
CALL_SECONDS = 0.015  # seconds in the kernel between looks at the clock
EPOCH = 0.25  # seconds between merges, at least
OFFER_INTERVAL = 0.5  # seconds between offers, at least
CALLS_PER_ROUND = 50  # at least, so that even a short round cools gradually
LAST_EPOCH_SHARE = 0.03  # of a round, on one core
OVERHEAD_RATIO = 15  # the least time of search for each unit of merging or checking
CUT_SCATTER = 0.25  # how far a cut between periods varies, in a period's steps

# Which order a move is for.
WINDOW_WIDTH = 40  # orders
MOVES_PER_WINDOW_STEP = 60
VIOLATION_LOOKS = 50  # for a violating order
LATE_LOOKS = 6  # random orders, for the one whose lateness costs most
FOR_VIOLATION = 0.1  # the probability of an order that misses a firm date, a deadline, a pin or a frozen start
NEXT_VIOLATION = 0.1  # the probability of going on to the next such order
SLIP_AT_ANY_PRICE = 0.3  # the probability that a move is timed to its end while there is slip
CRITICAL_STEP = 0.6  # the probability of a step on the critical path, where the span matters
LAST_ORDER = 0.9  # the probability that a critical arc is then one of the last order
CRITICAL_PATH_LIMIT = 200  # steps that are followed back

# Propagation and insertion.
PROPAGATION_LIMIT = 1500  # runs, after which a propagation takes up no more slack
MOVE_WORK = 3  # what a move costs besides its propagation, in steps timed
RESOURCE_RETRIES = 100  # of one run, for a time at which all that it needs is free
GAP_LOOKS = 150  # runs to pass in search of a gap, before going to the end of the sequence
TREE_LIFE = 5  # the work for which a tree of critical paths serves, in times the work of finding it
COMPARE_COSTS = 0.95  # the probability that who goes first depends on who would lose more
MOST_DELAY_WEIGHT = 1.5  # of the delay to other orders, in the choice of a machine
ORDER_NOISE, STEP_NOISE = 0.2, 0.5  # in that choice: for a whole order, and for a part or a given place

# People.
RANDOM_EJECTIONS = 20  # in one test of mixed shares, before it refuses the work
THOROUGH_EJECTIONS = 2_000  # the same for the work of a saved schedule, which is seldom too much
FREED_SPANS = 16  # how many of the last released setups and runs are known to fit where they were

# Moves of whole orders. All but lengths and reaches are probabilities.
LATER_STILL = 0.3  # of a place behind its due date
FROM_ORIGIN = 0.6  # of inserting from its release or due date, if that is near
NEAR_ORIGIN = 4  # in lead times
SHORT_JUMP = 0.8  # of a shift by about a lead time
LONG_JUMP_LENGTH = 6.0  # in lead times
ORDER_ADJACENT = 0.9  # that its batches follow each other
ORDER_JOINS = 0.8  # that they may join loads
REINSERT_RESPLIT, PAIR_RESPLIT, BESIDE_RESPLIT = 0.2, 0.1, 0.05  # of new sizes
REINSERT_FREES_MACHINES = 0.6
NEW_MACHINE, BESIDE_NEW_MACHINE = 0.4, 0.1  # for each operation
MOST_LINKED_ORDERS = 12  # the orders of a larger linked group move only one at a time
GROUP_FOLLOWS = 0.5  # that a move of one order carries its linked group
PAIR_REACH = 0.7  # the mean number of orders to the other one, as the next two
NEAR_BESIDE, FAR_BESIDE = 1.5, 6.0
NEAR_SWAP, FAR_SWAP = 2.0, 8.0

# Moves of steps. All but lengths are probabilities.
STEP_REACH = 3  # how far a step may move, in the length of its order's runs
FURTHEST_INWARD = 0.4  # of the first place that its route allows
STEP_GOES_AHEAD = 0.7  # of going ahead of another order
STEP_ADJACENT = 0.6  # of staying beside its own order
STEP_SPLITS = 0.4  # of being allowed to part the batches of an order
STEP_JOINS = 0.7  # of being allowed to join a load
STEP_NEW_MACHINE, BATCH_NEW_MACHINE = 0.7, 0.6
REST_OF_ROUTE = 0.4  # that the rest of the route follows a moved operation
BATCH_STRETCH = 4  # the most further operations that move with a step
WHOLE_OPERATIONS = 0.7  # that all siblings trade machines, not single steps
NEXT_RIVAL = 0.3  # of the run after the one at that time
SHORT_BLOCK, LONG_BLOCK = 1.0, 4.0  # the mean further runs in a block
BLOCK_PLACE_TRIED = 0.5  # for each place that a block passes, of which the one with the least setups is taken
NEAR_BLOCK = 0.4  # that a block passes few runs
FEW_PASSED, MANY_PASSED, CRITICAL_PASSED = 3.0, 25.0, 0.5  # the mean further runs that are passed
TOGGLE_ENDS_EARLY = 0.3  # that the steps which keep or leave their starts end before the route does

# Moves of sizes.
MOST_FIRST_BATCHES = 5  # unless more are needed; the search goes on from there
SPARE_STEPS = 100_000  # of batches that the search may add, over all orders
MOST_SPARE_BATCHES = 60
TRADE_SHARE = 0.08  # the mean share of a batch that goes to another
TRADE_RESPLIT, ADD_RESPLIT, DROP_RESPLIT = 0.05, 0.6, 0.4  # the probability that the whole order is split anew instead
TRADE_LOOSE_PARTS = 0.3  # the probability that the parts beyond a multiple go
DROP_TO_NEIGHBOUR = 0.3  # the probability that one neighbour takes all of a dropped batch
NEW_BATCH_JOINS = 0.7  # the probability that a new batch shares the loads of the one that it comes from
LEAST_NEW_SHARE = 0.2  # the least share of that batch that either has
ODD_AT_AN_END = 0.8  # the probability that an odd batch is the first or the last
EVEN_SPLIT = 0.3  # the probability of a split that neither grows nor shrinks
MOST_TILT = 0.6  # how far the sizes of another stray from their mean

# Moves across links by quantity. All are probabilities.
DOWN_THE_BILLS = 0.5  # that a move for a late order is for one of its suppliers instead, at each level
ANY_INPUT = 0.2  # that this is any supplier, and not the one whose parts come last
PULL_COMPONENTS = 0.5  # that a batch may be put before the late times of its suppliers, if they can be earlier
CUT_FOR_TAKER, CUT_AT_ARRIVAL, CUT_FOR_COMPONENT = 0.4, 0.4, 0.3  # tried in turn, for where to split an order
CUT_SPLITS = 0.5  # that a cut adds a batch, and does not move parts to a neighbour
COMPONENTS_ARE_CUT = 0.6  # to match, at each level
MERGE_WITH_COMPONENTS = 0.15  # that an order and its components each lose a batch instead

# Moves of loads.
MOST_MEMBERS = 500  # of any load, which bounds what timing one run adds to the trail
LOAD_LIMIT = 64  # members; a larger load is not moved whole
FAMILY_REACH, LOAD_REACH = 0.7, 2.0  # the mean number of loads passed over: of its family, or of any
LOAD_LOOKS = 40  # the most loads passed over
JOIN_IF_ROOM = 0.8  # the probability that a step joins a load with room, and does not trade places
MERGE_UNTIL, AHEAD_UNTIL, BEHIND_UNTIL = 0.1, 0.3, 0.55  # cumulative probabilities; in the rest, two loads trade places

# Moves of priorities. All but the counts of looks are probabilities.
NEARBY_LOOKS, FAMILY_LOOKS, LATE_ORDER_LOOKS = 8, 64, 100  # random orders, for one that suits the move
FOR_LATE_ORDER = 0.3  # that a move other than an advance is for a late order
FOR_COMPONENT = 0.4  # that it is for one of its components instead
COMPONENTS_FOLLOW = 0.7  # that an order's components shift with it
PART_OF_ROUTE = 0.6  # that a shift of operations begins, or ends, at the one drawn
HOLD_BACK = 0.7  # that an order gets a new release date, and not none

# The dispatcher, and the values that the search for a rule tries. See `Rule` for their meaning.
MOST_CANDIDATES = 40  # of a queue, once one of them will do
MOST_DECLINED = 5  # the most urgent steps that a machine leaves to others, before it waits
RULE_VALUES: dict[str, tuple[float, ...]] = {
    "tail": (0, 0.5, 1, 1.5, 2, 3),
    "lead": (0.5, 1, 1.5, 2, 3, 4, 6, 10, math.inf),
    "firm_margin": (0, 0.25, 0.5, 1, 1.5, 2, 3, 5, 8),
    "look_ahead": (0, 0.1, 0.25, 0.5, 1, 2, 4, 10),
    "resource_look_ahead": (0, 0.1, 0.3, 1, 3),
    "setup_weight": (0, 1, 3, 8, 20, 50, 150),
    "work_weight": (0, 0.5, 1, 2, 4, 10),
    "splitting": (0, 0.4, 0.7, 1),
    "utilisation": (0.7, 0.8, 0.9, 1),
}

# Rough-cut capacity planning.
BUCKETS = 96  # of time
MOST_POOLS = 64
BUSY_POOL = 0.3  # pools with less than this share of the busiest one's load are left out
PRICE_ROUNDS = 400  # of the dual ascent
FIRST_ENTROPY, ENTROPY_DECAY = 0.1, 1e-4  # the entropy term's first weight, and the factor on it over those rounds
MOMENTUM = 0.8  # the share of a price's last change that is repeated
