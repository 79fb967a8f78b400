"""Declares all that the kernel knows: an instance as flat columns, and one schedule that it edits in place.

A schedule is a sequence of steps on each machine, as in a disjunctive graph. Times are not decided but follow from the
sequences: the early times by a forward pass, the late times by a backward pass. The steps of a batch have consecutive
numbers, and end with one for dispatch, which takes no time on a machine of its own. Markers for both ends of each
sequence are numbered after the steps. *Siblings* are the steps of one operation of one order on one machine.

To add a field, declare it here. If it is `given` or `optional`, fill it in `tables/`. A missing, unknown or wrongly
sized column raises `ColumnError`.
"""

from typing import TypeAlias

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel import dimensions as per
from lotwise_models.heuristic.kernel.fields import StateField, given, optional, working

Ints: TypeAlias = list[int]
Floats: TypeAlias = list[float]

NONE = -1
FAR = 2**55  # beyond every real time, and far from overflow
FORWARD = 1
BACKWARD = -1


class SearchState:
    """A column is a list when the kernel is interpreted, and a bare pointer when it is compiled. Flags are 0 or 1.

    A field without a comment is the count that it names, or has the meaning that it has in `instance.py`.
    """

    # The problem as a whole.
    grid: int = given()  # all times are multiples of it
    typical_run: int = given()  # a median run's time, which sets the scale of times
    orders: int = given()
    shipments: int = given()
    machines: int = given()  # also the number of the dispatch machine
    batch_slots: int = given()
    step_slots: int = given()  # also the number of the marker that stands for no neighbour
    allows_plain: int = given()  # whether the fast path for plain steps supports the instance's features

    # Batches and steps: what each slot stands for.
    batch_first: Ints = given(per.ORDER.bounds())  # each order owns a range of batch slots
    first_step: Ints = given(per.BATCH)
    step_batch: Ints = given(per.STEP)
    step_order: Ints = given(per.STEP)
    step_operation: Ints = given(per.STEP)
    step_stage: Ints = given(per.STEP)  # the position of its operation in the route

    # Sizing.
    quantity: Ints = given(per.ORDER)
    min_size: Ints = given(per.ORDER)
    max_size: Ints = given(per.ORDER)
    multiple_of: Ints = given(per.ORDER)
    equal_sizes: Ints = given(per.ORDER)
    given_sizes: Ints = given(per.ORDER)  # whether its sizes may not change
    mode_max_size: Ints = given(per.MODE)
    count: Ints = working(per.ORDER)  # a decision: its number of batches, or 0 until it is placed
    listed: Ints = working(per.BATCH)  # a decision: each order's slots in their listed order, those in use first
    size: Ints = working(per.BATCH)  # a decision: its number of parts

    # Routing: operations, modes, and moves between machines.
    route_length: Ints = given(per.ORDER)  # without dispatch
    mode_first: Ints = given(per.OPERATION.bounds())
    mode_machine: Ints = given(per.MODE)
    unit_time: Ints = given(per.MODE)
    batch_time: Ints = given(per.MODE)
    unit_cost: Floats = given(per.MODE)
    inspection_first: Ints = given(per.OPERATION)  # its first row in the next three, or NONE
    inspection_last: Ints = given(per.OPERATION)
    inspected_size: Ints = given(per.INSPECTED_SIZE)
    inspection_time: Ints = given(per.INSPECTED_SIZE)
    inspection_cost: Floats = given(per.INSPECTED_SIZE)
    move_class: Ints = given(per.MACHINE)  # machines that no transport tells apart share a class
    move_classes: int = given()
    move_between: Ints = given(per.CLASS_PAIR)  # the move from one class to another
    moves: int = given()  # each has a copy this much further on, which needs nothing: for a move that has begun
    move_time: Ints = given(per.MOVE)
    move_cost: Floats = given(per.MOVE)
    mode: Ints = working(per.NODE)  # a decision: a step's mode, or NONE while it is on no machine
    machine: Ints = working(per.NODE)  # the machine of that mode
    move: Ints = working(per.NODE)  # the move that brings a step
    run: Ints = working(per.NODE)  # the open time that its whole load runs for

    # Sequencing.
    unlimited: Ints = given(per.MACHINE)  # whether it runs any number of batches at once
    keep_together: Ints = given(per.ORDER)
    one_machine: Ints = given(per.ORDER)
    before: Ints = working(per.NODE)  # a decision: the previous step on the machine or, if that is unlimited, sibling
    after: Ints = working(per.NODE)  # the next one
    last_sibling: Ints = working(per.MODE)  # the step of the order at hand that was last seen in it
    next_sibling: Ints = working(per.MODE)  # the nearest step of that order which must stay further on

    # Setups.
    operation_family: Ints = given(per.OPERATION)
    family: Ints = given(per.NODE)  # a machine's first marker has the family that it is set up for
    setup_time: Ints = given(per.MODE)
    setup_cost: Floats = given(per.MODE)
    has_minor_setups: int = given()
    variant: Ints = given(per.NODE)  # like `family`
    minor_time: Ints = given(per.MODE)
    minor_cost: Floats = given(per.MODE)
    setup_every_batch: Ints = given(per.MACHINE)
    setup_needs_batch: Ints = given(per.MACHINE)
    changeover_first: Ints = given(per.MACHINE.bounds())
    changeover_key: Ints = given(per.CHANGEOVER)  # a pair of families, sorted within a machine
    changeover_time: Ints = given(per.CHANGEOVER)
    changeover_cost: Floats = given(per.CHANGEOVER)
    setup: Ints = working(per.NODE)  # the open time of the setup before a step's load

    # Calendars. The first are the machines'. A further one is a machine's open time with some staff, or a team's.
    calendars: int = given()
    uninterruptible: Ints = given(per.MODE)
    setup_calendar: Ints = given(per.MODE)  # its machine, unless its setup needs people
    run_calendar: Ints = given(per.MODE)
    open_first: Ints = given(per.CALENDAR)  # its first stretch; equal to open_last if it is always open
    open_last: Ints = given(per.CALENDAR)
    open_hint: Ints = given(per.CALENDAR)  # the stretch that was last looked up
    open_start: Ints = given(per.STRETCH)
    open_end: Ints = given(per.STRETCH)
    open_before: Ints = given(per.STRETCH)  # the open time before it

    # Loads.
    shared: Ints = given(per.MACHINE)  # whether batches may share a run
    max_load: Floats = given(per.MACHINE)
    unit_space: Floats = given(per.OPERATION)  # the space that one part takes in a load
    joined: Ints = working(per.NODE)  # a decision: whether a step is in one load with the step before it

    # Blocking.
    has_blocking: int = given()
    blocking: Ints = given(per.MACHINE)

    # Waits.
    has_max_wait: int = given()
    min_wait: Ints = given(per.OPERATION)
    max_wait: Ints = given(per.OPERATION)  # FAR if there is none
    wait_binds_in: Ints = working(per.NODE)  # the last propagation in which a step's max_wait was found broken

    # Resources. A set of needs is a number, and 0 is the empty set.
    has_resources: int = given()  # or staff
    resources: int = given()
    capacity: Ints = given(per.RESOURCE)
    need_sets: int = given()
    need_first: Ints = given(per.NEED_SET.bounds())
    need_resource: Ints = given(per.NEED)
    need_amount: Ints = given(per.NEED)
    setup_needs: Ints = given(per.MODE)
    run_needs: Ints = given(per.MODE)
    move_needs: Ints = given(per.MOVE)
    holds_per_step: int = given()  # the most that one step can have in one pass
    hold_resource: Ints = working(per.HOLD)  # its resource, pass and level in the grid, as one number
    hold_amount: Ints = working(per.HOLD)
    hold_start: Ints = working(per.HOLD)
    hold_end: Ints = working(per.HOLD)
    hold_cell: Ints = working(per.HOLD)  # NONE while the slot is free
    hold_next: Ints = working(per.HOLD)  # the next hold in the same cell
    cell_head: Ints = working(per.CELL)  # its first hold
    cell_mask: int = working()  # the number of cells less 1
    cell_width: int = working()  # the length of the smallest cells, in bits
    cell_levels: int = working()  # how many lengths of cell are in use
    overlapping: Ints = working(per.HOLD)  # the result of `gather_overlapping`
    claimed_depart: Ints = working(per.NODE)  # when the resources for a step's move were found free
    resource_retries: int = working(start=parameters.RESOURCE_RETRIES)  # how many times to try for one run

    # Staff. See tables/staff.py for teams, roles, abilities and attendances.
    has_staff: int = optional()
    teams: int = optional()
    people: int = optional()
    attendances: int = optional()
    attention: int = optional()  # all that one person has
    staff_first: Ints = optional(per.CALENDAR.bounds())
    staff: Ints = optional(per.STAFF_ENTRY)  # the roles that work in a calendar needs
    merger_first: Ints = optional(per.CALENDAR.bounds())
    merger_with: Ints = optional(per.MERGER)  # the calendar of another member of a load
    merger: Ints = optional(per.MERGER)  # the calendar of both together
    role_first: Ints = optional(per.TEAM.bounds())  # a team's roles, the largest share first
    role_team: Ints = optional(per.ROLE)
    role_people: Ints = optional(per.ROLE)
    role_share: Ints = optional(per.ROLE)
    ability_first: Ints = optional(per.PERSON.bounds())
    ability_role: Ints = optional(per.ABILITY)
    ability_person: Ints = optional(per.ABILITY)
    attendee_first: Ints = optional(per.ATTENDANCE.bounds())
    attendee: Ints = optional(per.ATTENDEE)  # the people on duty, those with the fewest abilities first
    team_calendar: Ints = optional(per.TEAM)  # its stretches have no gaps, and each has one attendance
    attendance: Ints = optional(per.STRETCH)  # NONE where staff is not judged
    fixed_work_length: int = optional()
    fixed_work: Ints = optional(per.FIXED_WORK_NUMBER)  # the role, start and end of each piece that no search moves
    held_calendar: Ints = working(per.STAFF_HOLD)  # of a load's setup or run in one pass; 0 if it holds nobody
    held_from: Ints = working(per.STAFF_HOLD)
    held_until: Ints = working(per.STAFF_HOLD)
    freed_spans: int = working()  # the holds that have been released since work was last added
    freed_calendar: Ints = working(per.FREED_SPAN)  # times the direction of its pass
    freed_from: Ints = working(per.FREED_SPAN)
    freed_until: Ints = working(per.FREED_SPAN)

    # The teams' workloads. See workload.py.
    words: int = optional()  # that hold the counts of all the roles of a team
    count_mask: int = optional()  # the bits of one count
    guard_bits: int = optional()  # in a word: the bit above each count
    role_word: Ints = optional(per.ROLE)
    role_shift: Ints = optional(per.ROLE)
    level_slots: int = optional()  # fixed work aside
    level_start: Ints = working(per.LEVEL)
    level_before: Ints = working(per.LEVEL)
    level_after: Ints = working(per.LEVEL)  # of a free slot: the next free one
    level_counts: Ints = working(per.LEVEL_WORD)
    level_cursor: Ints = working(per.WORKLOAD)  # the level that was last looked up
    levels_used: int = working()
    free_level: int = working()
    work_trail_slots: int = optional()
    work_trail_length: int = working()
    work_trail: Ints = working(per.WORK_TRAIL_SLOT)  # the arguments of each change to a workload

    # Who serves at the moment that was last tested. See rules/allocation.py.
    added_counts: Ints = working(per.WORD)  # of the work that is being fitted
    wanted_counts: Ints = working(per.WORD)  # those and a level's
    allocated_counts: Ints = working(per.TEAM_WORD)  # what the allocation is known to serve
    allocated_attendance: Ints = working(per.TEAM, start=NONE)
    able_first: Ints = optional(per.ROLE)
    able_end: Ints = working(per.ROLE)
    able: Ints = working(per.ABILITY)  # by role: the abilities of those on duty
    posts: Ints = working(per.ROLE)  # how many setups and runs need it
    filled: Ints = working(per.ROLE)  # how many of their places have a person
    serves: Ints = working(per.ABILITY)  # how many of those places this person has
    spare_attention: Ints = working(per.PERSON)
    thorough: int = working()  # whether a refusal needs the longer search
    role_search: int = working()  # its number
    role_queue: Ints = working(per.ROLE)
    role_seen_in: Ints = working(per.ROLE)
    person_seen_in: Ints = working(per.PERSON)
    gives_up: Ints = working(per.ROLE)  # in an ejection chain: the ability that loses a place
    takes_up: Ints = working(per.ROLE)  # the same person's ability that gains one
    memo_slots: int = optional()  # a power of 2
    memo: Ints = working(per.MEMO_NUMBER)  # for each slot, an attendance with the answer, and then the counts

    # Whole links between orders, and the groups that moves carry.
    component_first: Ints = given(per.ORDER.bounds())
    component: Ints = given(per.COMPONENT)  # the orders that an order waits for
    assembly_first: Ints = given(per.ORDER.bounds())
    assembly: Ints = given(per.ASSEMBLY)  # the orders that wait for it
    group_of: Ints = given(per.ORDER)  # its linked group; see tables/links.py
    groups: int = given()
    group_first: Ints = given(per.GROUP.bounds())
    group: Ints = given(per.ORDER)  # each group's orders, components before their assemblies

    # Links by quantity, arrivals and deliveries. See rules/supply.py.
    has_supply: int = optional()
    is_delivery: Ints = optional(per.ORDER)
    supplied: Ints = optional(per.ORDER)  # whether it takes parts through such links, or has arrivals
    input_first: Ints = optional(per.ORDER.bounds())  # the links are numbered by their assemblies
    link_component: Ints = optional(per.LINK)
    link_assembly: Ints = optional(per.LINK)
    link_skipped: Ints = optional(per.LINK)
    link_parts: Ints = optional(per.LINK)
    link_covered: Ints = optional(per.LINK)
    link_numerator: Ints = optional(per.LINK)  # of `per_part`
    link_denominator: Ints = optional(per.LINK)
    link_rate: Floats = optional(per.LINK)  # for a part that waits in it
    output_first: Ints = optional(per.ORDER.bounds())
    output: Ints = optional(per.LINK)  # each component's links, in the order of the parts that they give
    arrival_first: Ints = optional(per.ORDER.bounds())
    arrival_parts: Ints = optional(per.ARRIVAL)
    arrival_time: Ints = optional(per.ARRIVAL)
    yield_numerator: Ints = optional(per.BATCH, start=1)
    yield_denominator: Ints = optional(per.ORDER, start=1)
    resized_in: Ints = working(per.ORDER)  # the last change to its sizes or their order
    ranked: Ints = working(per.BATCH)  # the dispatch steps of the order that was last ranked
    ranked_time: Ints = working(per.BATCH)
    ranked_made: Ints = working(per.BATCH)  # the good parts of that batch and those before it
    priced_count: Ints = working(per.ORDER)  # these three hold each component's ranking as it was last priced
    priced_time: Ints = working(per.BATCH)
    priced_made: Ints = working(per.BATCH)

    # A batch that was counted after some scrap has the modes of its order, but figures for each part of its own.
    mode_shift: Ints = optional(per.STEP)  # from a mode's row to that with `unit_time`, `unit_cost` and `mode_max_size`
    operation_shift: Ints = optional(per.STEP)  # from its operation's row to that with the inspection and `unit_space`
    finished_factor: Floats = optional(per.BATCH, start=1)  # on its order's `finished_rate`

    # Dates and shipments.
    release: Ints = given(per.ORDER)  # no earlier than now
    due: Ints = given(per.ORDER)  # FAR if there is none
    safety_time: Ints = given(per.ORDER)
    target: Ints = given(per.ORDER)  # when it is best ready: the due date, less the margin that is worth keeping
    deadline: Ints = given(per.ORDER)  # FAR if there is none
    firm_weight: Floats = given(per.ORDER)  # 0 unless the due date is firm
    late_rate: Floats = given(per.ORDER)  # 0 unless lateness is priced
    ship_each_batch: Ints = given(per.ORDER)
    shipment: Ints = given(per.ORDER)
    member_first: Ints = given(per.SHIPMENT.bounds())
    member: Ints = given(per.MEMBER)  # the orders that ship together

    # Pins, facts and the baseline of a replan. The baseline columns of a fact say where it ran.
    replanning: int = optional()
    now: int = optional()
    sunk_cost: float = optional()  # of the work that has begun
    change_penalty: float = optional()  # for each changed run
    switch_slip: int = optional()  # the slip of a frozen run that changes machine
    wait_slip: float = optional()  # the slip for each millisecond past `wait_until`
    free_from: Ints = optional(per.MACHINE)  # the earliest start of a new setup
    past_steps: int = optional()
    past: Ints = optional(per.FACT)  # the steps that are facts, by machine and position
    past_joined: Ints = optional(per.FACT)  # whether it shared a load with the one before
    past_holds: int = optional()  # what facts hold of the resources
    past_hold_resource: Ints = optional(per.PAST_HOLD)
    past_hold_amount: Ints = optional(per.PAST_HOLD)
    past_hold_start: Ints = optional(per.PAST_HOLD)
    past_hold_end: Ints = optional(per.PAST_HOLD)
    fact: Ints = optional(per.NODE)  # whether a step has begun
    left_at: Ints = optional(per.STEP, start=NONE)  # when its move began
    wait_until: Ints = optional(per.STEP, start=FAR)  # when the max_wait of the fact before it runs out
    pin_mode: Ints = optional(per.STEP, start=NONE)
    pin_start: Ints = optional(per.STEP, start=NONE)
    frozen: Ints = optional(per.STEP)  # whether it lies in the frozen period
    baseline_mode: Ints = optional(per.STEP, start=NONE)
    baseline_setup: Ints = optional(per.STEP)
    baseline_start: Ints = optional(per.STEP, start=NONE)
    baseline_end: Ints = optional(per.STEP)
    replan_bound: Ints = optional(per.STEP)  # whether a fact, a pin or the baseline bears on its times
    begun: Ints = optional(per.BATCH)  # whether it has left the store
    facts: Ints = optional(per.BATCH)  # how many of its steps have begun
    held_size: Ints = optional(per.BATCH)  # 0 if its size is free
    baseline_size: Ints = optional(per.BATCH)
    finished: Ints = optional(per.ORDER)
    pinned_count: Ints = optional(per.ORDER)  # the number of batches that it must have at least
    fixed_places: Ints = optional(per.ORDER)  # the number that are known by their place in its list
    baseline_count: Ints = optional(per.ORDER)  # the number in the baseline, if changing them is priced
    open_runs: Ints = optional(per.ORDER)  # the runs of those batches that have not begun
    may_revert: Ints = optional(per.ORDER)  # whether its baseline is still possible
    taken_at: Ints = optional(per.ORDER, start=FAR)  # when an assembly began, whether this order was ready or not
    keeps_start: Ints = working(per.NODE)  # a decision: whether a step keeps its baseline start while it can
    last_upper_bound: Ints = working(per.NODE)  # on its late start, as the forward pass last saw it
    repairing: int = working()  # whether a step's saved departure and start are lower bounds; see right_shift.py
    last_in_sequence: Ints = working(per.MACHINE)  # the latest run of the baseline that the repair has placed
    loose: Ints = working(per.NODE)  # the places in the saved list of the steps that wait for a gap; see sweep.py
    loose_steps: int = working()
    retry_at: Ints = working(per.NODE)  # when a loose step would end in the first gap that there was

    # Costs: the rates, then the values for each shipment and in all.
    makespan: int = given()  # whether that is the objective; `cost` is then only a tie-break
    span_rate: float = given()  # the objective's rate for the schedule's span
    machine_rate: Floats = given(per.MACHINE)
    material_at: Ints = given(per.ORDER)  # the release from which its material is held
    raw_rate: Floats = given(per.ORDER)
    wip_rate: Floats = given(per.ORDER)
    finished_rate: Floats = given(per.ORDER)
    exclude_last_unit_time: Ints = given(per.ORDER)
    pallet_cost: Floats = given(per.ORDER)
    urgency: Floats = given(per.ORDER)  # roughly, what a millisecond's delay of one part costs
    lateness_price: float = working()  # of firm lateness, in the score
    overrun_price: float = working()
    batch_tie_break: float = working()  # for each batch
    end_tie_break: float = working()  # for each millisecond until a shipment is ready
    step_cost: Floats = working(per.NODE)  # a load's costs that do not depend on time, on its first step
    shipment_cost: Floats = working(per.SHIPMENT)
    shipment_lateness: Floats = working(per.SHIPMENT)
    shipment_shortfall: Floats = working(per.SHIPMENT)
    shipment_overrun: Floats = working(per.SHIPMENT)
    shipment_slip: Floats = working(per.SHIPMENT)
    shipment_changes: Floats = working(per.SHIPMENT)
    shipment_tie_break: Floats = working(per.SHIPMENT)
    shipment_start: Ints = working(per.SHIPMENT)
    shipment_end: Ints = working(per.SHIPMENT)
    cost: float = working()
    firm_lateness: float = working()
    shortfall: float = working()
    overrun: float = working()  # the time by which deadlines and pinned starts are missed; a valid schedule has none
    slip: float = working()
    changes: float = working()  # the number of changed runs
    tie_break: float = working()  # a term outside the objective, which leads the search over plateaus
    first_shipment: int = working()  # the one that starts first
    last_shipment: int = working()  # the one that ends last

    # Times, and the passes that derive them.
    forward: int = working()  # whether the forward pass is in use
    backward: int = working()
    ignores_releases: int = working()  # whether the backward pass may put work before its release
    postponing: int = working()  # whether it leaves work with no due date at its early times
    earliest_start: Ints = working(per.ORDER)  # for the forward pass
    latest_finish: Ints = working(per.ORDER)  # for the backward pass
    latest_end: int = working(start=FAR)  # an upper bound on the latest finishes of orders that could end sooner
    plain: Ints = working(per.NODE)  # whether only its neighbours on its machine and its route bound a step's times
    early_depart: Ints = working(per.NODE)  # when its move begins
    early_setup: Ints = working(per.NODE)
    early_start: Ints = working(per.NODE)
    early_end: Ints = working(per.NODE)
    late_depart: Ints = working(per.NODE)
    late_setup: Ints = working(per.NODE)
    late_start: Ints = working(per.NODE)
    late_end: Ints = working(per.NODE)
    depart: Ints = working(per.NODE)  # `clear` points these four at the late times if there are any, else the early
    setup_start: Ints = working(per.NODE)
    start: Ints = working(per.NODE)
    end: Ints = working(per.NODE)

    # The change under way, and how to undo it. A column `x_in` holds the last change or propagation that marked a row.
    change: int = working()  # its number
    failed: int = working()  # whether it is infeasible, or has been cut off
    cutoff: float = working()  # the score above which a propagation is abandoned
    lateness_increase: float = working()  # the cost of the latest finishes that have moved
    recording: int = working(start=1)  # whether writes go on the trail
    trail_slots: int = working()
    trail_room: int = working()  # a change fails once it has used more slots than this
    trail_length: int = working()
    trail_column: list[Ints] = working(per.TRAIL_SLOT)
    trail_index: Ints = working(per.TRAIL_SLOT)
    trail_value: Ints = working(per.TRAIL_SLOT)
    float_trail_length: int = working()
    float_trail_column: list[Floats] = working(per.TRAIL_SLOT)
    float_trail_index: Ints = working(per.TRAIL_SLOT)
    float_trail_value: Floats = working(per.TRAIL_SLOT)
    time_trail_length: int = working()
    time_trail: Ints = working(per.TRAIL_SLOT)  # five numbers for each write: the step and pass, and four times
    totals_before: Floats = working(per.TOTAL)
    dirty: Ints = working(per.NODE)  # the steps whose surroundings have changed
    dirty_steps: int = working()
    dirty_in: Ints = working(per.NODE)  # FAR for a fact, like queued_in, so that no change reaches it
    placed_in: Ints = working(per.NODE)
    edited: Ints = working(per.ORDER)  # the orders whose batches must be checked
    edited_orders: int = working()
    edited_in: Ints = working(per.ORDER)
    to_price: Ints = working(per.SHIPMENT)  # the shipments to price again
    to_price_length: int = working()
    to_price_in: Ints = working(per.SHIPMENT)

    # Propagation.
    propagation: int = working()  # its number
    heap_key: Ints = working(per.NODE)
    heap_step: Ints = working(per.NODE)
    heap_length: int = working()
    queued_in: Ints = working(per.NODE)
    visited_in: Ints = working(per.NODE)
    visits: Ints = working(per.NODE)  # in this propagation
    max_visits: int = working()  # more visits to one run count as a cycle
    propagation_limit: int = working()  # visits after which it takes up no more slack; it fails at three times that
    work: int = working()  # a deterministic measure of effort: roughly, the steps timed so far

    # The critical paths of the late orders. See criticality.py.
    critical_tree: int = working()  # its number
    tree_serves_until: int = working()  # the work at which it is found again
    any_critical: int = working()
    critical_in: Ints = working(per.NODE)  # the last tree that held a step
    criticality: Floats = working(per.NODE)
    critical_from: Ints = working(per.NODE)  # its predecessor on the path
    end_before: Ints = working(per.NODE)  # its early end before the propagation

    # Insertion, and its parameters.
    cursor: Ints = working(per.MACHINE)  # where its sequence was last searched
    wanted_mode: Ints = working(per.NODE)  # the mode to insert a step in, or NONE for the best
    fits_no_gap: Ints = working(per.OPERATION)  # for a product's first: its last order went behind all other work
    ahead_probability: float = working()  # of going ahead of another order
    compares_costs: int = working()  # whether that also depends on which order would lose more
    delay_weight: float = working()  # of the delay to other orders, in the choice of a machine
    order_salt: int = working()  # makes the draw for one other order the same on every machine
    pivot: int = working()  # unless FAR, go ahead of exactly the orders that begin from this time on
    adjacent: int = working()  # whether a step goes right after its sibling
    may_split: int = working()  # whether a step may go between two siblings
    may_join: int = working()  # whether a step may join a load
    pulls_components: int = working()  # whether a batch may go before the late times of the batches that supply it
    noise: float = working()  # the random share in the price of a mode

    # Time decomposition. See annealing/decomposition.py.
    own_period: int = working()  # the period that this worker may change
    period: Ints = working(per.NODE)
    keeps_machine: Ints = working(per.NODE)  # whether another machine could make a step overtake one of another period
    order_period: Ints = working(per.ORDER)  # NONE if its steps lie in several

    # The choice of moves, and their statistics.
    random_state: int = working()
    window: Ints = working(per.ORDER)  # the orders to work on, by time
    window_length: int = working()
    window_width: int = working()  # how many of them the sliding window holds
    window_at: float = working()  # where it begins
    violation_at: int = working()  # where the search for a violating order goes on
    move_weight: Floats = working(per.MOVE_KIND)  # before it is adapted to the gain
    move_share: Floats = working(per.MOVE_KIND)  # the cumulative probability
    moves_tried: Ints = working(per.MOVE_KIND)
    moves_taken: Ints = working(per.MOVE_KIND)
    move_work: Ints = working(per.MOVE_KIND)
    move_gain: Floats = working(per.MOVE_KIND)  # the sum of the falls in the score
    increases: Floats = working(per.SAMPLE)  # in the score, of the latest worsening moves at temperature 0
    increases_seen: int = working()
    cutoff_margin: float = working()  # in temperatures: what the rest of a propagation may yet gain

    # The dispatcher's tables. See dispatching/dispatch_tables.py.
    can_dispatch: int = optional()  # whether they are filled
    task_first: Ints = optional(per.ORDER.bounds())
    tied_to_next: Ints = optional(per.OPERATION)  # by a max_wait, or by a machine that blocks
    queue_first: Ints = optional(per.MACHINE.bounds())
    profile_first: Ints = optional(per.RESOURCE)
    profile_segments: int = optional()
    reserved: Ints = optional(per.STEP)  # whether the dispatcher must leave it as it is
    task_reserved: Ints = optional(per.TASK)  # the number of its batches that are reserved or facts
    reserved_first: Ints = optional(per.MACHINE)  # the bounds of the machines' reserved runs
    reserved_from: Ints = optional(per.RESERVED_RUN)  # the start of its setup
    reserved_until: Ints = optional(per.RESERVED_RUN)  # when the machine is free again
    reserved_step: Ints = optional(per.RESERVED_RUN)  # NONE for the machine's last fact
    reserved_own_setup: Ints = optional(per.RESERVED_RUN)  # the setup time of its mode
    reserved_setup: Ints = optional(per.RESERVED_RUN)  # the time that is left for its setup
    reserved_holds: int = optional()  # the length of the next column
    reserved_hold: Ints = optional(per.RESERVED_NUMBER)  # the resource, amount, start and end of each

    # The dispatcher's inputs, beside the sizes and the wanted modes.
    priority: Ints = working(per.STEP)  # a time: the earlier, the more urgent
    not_before: Ints = working(per.STEP)  # its release date
    look_ahead: int = working()  # how long before its arrival a machine sees a step
    resource_look_ahead: int = working()  # how long a resource may wait for a more urgent step
    setup_weight: float = working()  # the priority that a millisecond of setup or of waiting forfeits
    work_weight: float = working()  # the delay that is worth a millisecond less of work, in the choice of a machine

    # The dispatcher's progress.
    clock: int = working()
    opening: int = working()  # whether the first steps are being released
    stalled: int = working()  # whether all machines have had to choose again, with nothing booked since
    orders_left: int = working()
    order_from: Ints = working(per.ORDER)  # its release, or when the inputs are there for its next batch
    components_left: Ints = working(per.ORDER)  # NONE once the order itself is finished
    task_released: Ints = working(per.TASK)  # the number of its batches that have been released
    task_taken: Ints = working(per.TASK)  # the number that have left the queues
    task_done: Ints = working(per.TASK)  # the number that have their times
    task_start: Ints = working(per.TASK)  # the latest of their starts
    end_from: Ints = working(per.STEP)  # the earliest end that its max_wait allows
    queue: Ints = working(per.QUEUE_SLOT)  # the waiting steps, by machine and priority
    queue_end: Ints = working(per.MACHINE)
    machine_free: Ints = working(per.MACHINE)  # the end of its last run
    machine_last: Ints = working(per.MACHINE)  # a step of that run, or the first marker
    next_reserved: Ints = working(per.MACHINE)
    last_task: Ints = working(per.MACHINE)
    last_load: Ints = working(per.MACHINE)  # the first step of its last load
    load_members: Ints = working(per.MACHINE)  # the number of steps in that load
    load_room: Floats = working(per.MACHINE)  # the space left in that load
    choice: Ints = working(per.MACHINE)  # the step that it would take, or NONE if it has yet to choose
    choice_mode: Ints = working(per.MACHINE)
    choice_from: Ints = working(per.MACHINE)  # when that step's setup could start
    wake: Ints = working(per.MACHINE)  # the time of its next event
    wake_winner: Ints = working(per.TREE_NODE)  # a tournament tree over those times
    load: Ints = working(per.LOAD_MEMBER)  # the steps that are being gathered into one load
    fitted_setup: int = working()  # this and the next two are further results of `fit_step`
    fitted_cost: float = working()
    fitted_reserved: int = working()
    profile_last: Ints = working(per.RESOURCE)  # its last segment
    profile_cursor: Ints = working(per.RESOURCE)  # the segment that was last looked up
    profile_time: Ints = working(per.SEGMENT)  # its start
    profile_level: Ints = working(per.SEGMENT)  # the amount in use
    taken: Ints = working(per.CHAIN_NUMBER)  # the needs, start and end of each hold of the chain being booked
    taken_length: int = working()

    # The priority search, and the schedule that it last accepted.
    priority_span: int = working()  # the longest shift of a priority
    accepted_score: float = working()
    accepted_lateness_cost: Floats = working(per.SHIPMENT)
    accepted_start: Ints = working(per.ORDER)
    accepted_lateness: Ints = working(per.ORDER)  # past its firm target or deadline

    # The saved schedule, through which schedules enter and leave the kernel. See timing/saving.py.
    saved_count: Ints = working(per.ORDER)
    saved_listed: Ints = working(per.BATCH)
    saved_size: Ints = working(per.BATCH)
    saved_mode: Ints = working(per.NODE, start=NONE)  # NONE for a slot that is not in use
    saved_depart: Ints = working(per.NODE)
    saved_setup: Ints = working(per.NODE)
    saved_start: Ints = working(per.NODE)
    saved_end: Ints = working(per.NODE)
    saved_by_start: Ints = working(per.NODE)  # the steps that are not facts, in order of their starts
    saved_steps: int = working()  # their number
    saved_overrun: float = working()
    saved_slip: float = working()
    saved_lateness: float = working()
    saved_shortfall: float = working()
    saved_objective: float = working()
    saved_tie_break: float = working()
    save_every_best: int = working()  # whether the annealing saves each new best schedule


FIELDS: dict[str, StateField] = {name: getattr(SearchState, name) for name in SearchState.__annotations__}
