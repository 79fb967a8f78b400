"""All that the kernel knows: an instance as flat columns, and one schedule that it edits in place.

A schedule is a sequence of steps on each machine. Times are not decided but follow from the sequences: the early
times by a forward pass, the late times by a backward pass. Steps of a batch have consecutive numbers, and end with one
for dispatch, which takes no time on a machine of its own. Markers at both ends of each sequence follow the steps.
"""

from typing import TypeAlias

Ints: TypeAlias = list[int]
Floats: TypeAlias = list[float]

NONE = -1
FAR = 2**55  # beyond every real time, and far from overflow
FORWARD = 1
BACKWARD = -1


class SearchState:
    """Interpreted, a column is a list; compiled, a bare pointer. Flags are 0 or 1. `x_first` indexes a range of x."""

    # The problem as a whole.
    grid: int
    typical_run: int
    orders: int
    shipments: int
    machines: int  # also the number of the dispatch machine
    batch_slots: int
    step_slots: int  # also the number of the marker that stands for no neighbour
    has_blocking: int
    has_max_wait: int
    has_resources: int
    span_rate: float  # the objective's rate for the schedule's span
    makespan: int  # whether that is the objective. Then the only cost is a rate on machine time, which guides

    # Machines.
    machine_rate: Floats
    setup_every_batch: Ints
    setup_needs_batch: Ints
    shared: Ints
    blocking: Ints
    unlimited: Ints
    max_load: Floats
    changeover_first: Ints
    changeover_key: Ints  # sorted within a machine
    changeover_time: Ints
    changeover_cost: Floats
    open_first: Ints  # equal to open_last where the machine is always open
    open_last: Ints
    open_start: Ints
    open_end: Ints
    open_before: Ints  # the open time before each stretch
    open_hint: Ints

    # Moves, by the classes of the machines that transports tell apart.
    move_class: Ints
    move_classes: int
    move_between: Ints
    move_time: Ints
    move_cost: Floats
    move_needs: Ints
    moves: int  # each has a twin this much further on, which needs nothing: for a move that has begun

    # Resources. A set of needs is a number; 0 is the empty set.
    resources: int
    capacity: Ints
    need_first: Ints
    need_resource: Ints
    need_amount: Ints

    # Operations and their modes.
    mode_first: Ints
    operation_family: Ints
    min_wait: Ints
    max_wait: Ints
    inspection_first: Ints
    inspection_last: Ints
    inspected_size: Ints
    inspection_time: Ints
    inspection_cost: Floats
    mode_machine: Ints
    unit_time: Ints
    batch_time: Ints
    setup_time: Ints
    setup_cost: Floats
    unit_cost: Floats
    mode_max_size: Ints
    uninterruptible: Ints
    setup_needs: Ints
    run_needs: Ints

    # Orders.
    quantity: Ints
    route_length: Ints  # without dispatch
    release: Ints  # no earlier than now
    material_at: Ints  # the release from which its material is held
    due: Ints  # FAR if there is none, like the deadline
    deadline: Ints
    firm_weight: Floats
    late_rate: Floats
    raw_rate: Floats
    wip_rate: Floats
    finished_rate: Floats
    exclude_last_unit_time: Ints
    pallet_cost: Floats
    unit_space: Floats
    urgency: Floats  # roughly, what a millisecond's delay of one part costs
    ship_each_batch: Ints
    min_size: Ints
    max_size: Ints
    multiple_of: Ints
    equal_sizes: Ints
    given_sizes: Ints
    keep_together: Ints
    shipment: Ints
    member_first: Ints
    member: Ints
    component_first: Ints
    component: Ints
    assembly_first: Ints
    assembly: Ints
    batch_first: Ints  # each order owns a range of batch slots

    # What each batch slot and step slot is.
    first_step: Ints
    step_batch: Ints
    step_order: Ints
    step_operation: Ints
    step_place: Ints  # its place in the route
    family: Ints

    # A replan. See present.py. A step's aim is its place in the baseline or, for a fact, where it is.
    replanning: int
    now: int
    sunk_cost: float
    change_penalty: float
    switch_slip: int
    wait_slip: float
    free_from: Ints
    past: Ints  # the facts, by machine and turn
    past_joined: Ints
    past_steps: int
    past_holds: int
    past_hold_resource: Ints
    past_hold_amount: Ints
    past_hold_start: Ints
    past_hold_end: Ints
    fact: Ints  # of each step, as the next ten
    left_at: Ints  # when its move began, or NONE
    wait_until: Ints  # when the max_wait of the fact before it runs out
    pin_mode: Ints
    pin_start: Ints
    frozen: Ints
    aim_mode: Ints
    aim_setup: Ints
    aim_start: Ints
    aim_end: Ints
    tied: Ints  # by any of these
    begun: Ints  # of each batch slot, as the next three
    facts: Ints
    held_size: Ints  # 0 if it is free
    aim_size: Ints
    pinned_count: Ints  # of each order, as the rest: the batches that it must have
    fixed_places: Ints  # those that are known by their place in its list
    aim_count: Ints  # those of the baseline, if changing them is priced
    open_runs: Ints  # their runs that have not begun
    may_return: Ints
    taken_at: Ints  # when an assembly began, whether this order was ready or not
    repairing: int  # whether a step's kept departure and start are the earliest that it may have. See repair.py
    last_in_turn: Ints  # of each machine: the latest run of the baseline that the repair has placed

    # The decisions.
    count: Ints  # of an order's batches; 0 until it is placed
    listed: Ints  # an order's batch slots, those in use first and in their listed order
    size: Ints
    mode: Ints
    machine: Ints
    before: Ints  # on an unlimited machine, the neighbours are those of the same order and operation
    after: Ints
    joined: Ints  # in one load with the step before it
    sticky: Ints

    # What follows from them, for each step. Members of a load each carry the load's setup and run.
    move: Ints  # the move that brings it
    setup: Ints
    run: Ints
    step_cost: Floats
    plain: Ints  # tied to nothing but its neighbours on its machine and its route, which is quick to time
    early_depart: Ints  # when its move begins
    early_setup: Ints
    early_start: Ints
    early_end: Ints
    late_depart: Ints
    late_setup: Ints
    late_start: Ints
    late_end: Ints
    cap: Ints  # on its late start, as the forward pass last saw it
    earliest_start: Ints  # the earliest that the forward pass lets an order start
    latest_finish: Ints  # the latest that the backward pass lets an order end

    # The passes in use, and the times of the schedule itself: the late ones if there is a backward pass.
    forward: int
    backward: int
    lenient: int  # whether the backward pass may put work before its release
    tidying: int  # whether it leaves work with no due date at its early times
    latest_end: int  # a cap on the latest finishes of orders that could end sooner
    depart: Ints
    setup_start: Ints
    start: Ints
    end: Ints

    # What resources are held, filed by time in a hash table.
    holds_per_step: int
    hold_resource: Ints
    hold_amount: Ints
    hold_start: Ints
    hold_end: Ints
    hold_cell: Ints
    hold_next: Ints
    cell_head: Ints
    cell_mask: int
    cell_width: int  # in bits
    cell_levels: int
    overlapping: Ints
    claimed_depart: Ints  # of a move that needs a resource, for the step being timed
    resource_retries: int

    # The price, for each shipment and in all.
    shipment_cost: Floats
    shipment_lateness: Floats
    shipment_overrun: Floats
    shipment_slip: Floats
    shipment_changes: Floats
    shipment_guide: Floats
    shipment_start: Ints
    shipment_end: Ints
    cost: float
    firm_lateness: float
    overrun: float  # past deadlines and pinned starts: the schedule is valid only at 0
    slip: float
    changes: float  # the number of changed runs
    guide: float  # no part of the objective: it leads the search over plateaus
    first_shipment: int
    last_shipment: int
    lateness_price: float
    overrun_price: float
    batch_guide: float
    end_guide: float

    # The change under way, and how to undo it.
    change: int
    failed: int
    lateness_rise: float  # by the latest finishes that have moved
    give_up_above: float  # a score from which the rest of a propagation is unlikely to make the change worth having
    recording: int
    trail_room: int
    trail_length: int
    trail_column: list[Ints]
    trail_index: Ints
    trail_value: Ints
    float_trail_length: int
    float_trail_column: list[Floats]
    float_trail_index: Ints
    float_trail_value: Floats
    time_trail_length: int
    time_trail: Ints
    totals_before: Floats
    dirty: Ints  # steps whose surroundings changed
    dirty_steps: int
    dirty_in: Ints  # FAR for a fact, like queued_in, so that no change reaches it
    placed_in: Ints
    reworked: Ints  # orders whose batches must be looked over
    reworks: int
    reworked_in: Ints
    touched: Ints  # shipments to price again
    touches: int
    touched_in: Ints
    lane_last: Ints  # for each mode, the step of the order at hand that was last seen in it
    lane_next: Ints

    # The propagation of re-timing that a change sets off.
    propagation: int
    heap_key: Ints
    heap_step: Ints
    heap_length: int
    queued_in: Ints
    visited_in: Ints
    visits: Ints
    wait_binds_in: Ints
    propagation_limit: int  # visits after which a propagation stops gaining slack, and three times which it fails
    max_visits: int
    work: int

    # The critical paths of the late orders. See criticality.py.
    critical_tree: int
    tree_serves_until: int  # in work
    any_critical: int
    critical_in: Ints  # of each step, as the next three
    criticality: Floats
    critical_from: Ints
    end_before: Ints  # its early end before the propagation

    # How steps are being placed.
    cursor: Ints  # where each machine's sequence was last searched
    wanted_mode: Ints
    fits_no_gap: Ints  # by a product's first operation: its last order had to go behind all other work
    ahead_chance: float  # the chance of going ahead of another order
    weighing: int  # whether that chance also depends on who would lose more
    harm_weight: float  # how much the harm to others counts in the choice of a machine
    rival_salt: int
    pivot: int  # unless FAR, go ahead of exactly the orders that enter from this time on
    adjacent: int
    may_split: int
    may_join: int
    noise: float

    # Several workers can work on one schedule, each in a period of time. See decomposition.py.
    own_period: int
    period: Ints  # of each step
    keeps_machine: Ints  # of each step: whether another machine could make it overtake a batch of another period
    order_period: Ints  # NONE if its steps lie in several

    # The search.
    random_state: int
    window: Ints  # the orders to work on, by time
    window_length: int
    window_width: int
    window_at: float
    trouble_at: int
    move_weight: Floats  # of each kind, before it is adapted to its gain
    move_share: Floats  # cumulative
    moves_tried: Ints  # of each kind, as the next three
    moves_taken: Ints
    move_work: Ints
    move_gain: Floats  # the sum of the falls in the score
    rises: Floats  # of the latest worsening moves at temperature 0
    rises_seen: int
    hope: float  # in temperatures: what the rest of a propagation may yet gain

    # What the dispatcher works on. See dispatching.py; a task is one operation of one order.
    task_first: Ints  # of each order
    tied_to_next: Ints  # of each operation: by a max_wait, or by a machine that blocks
    queue_first: Ints  # of each machine
    profile_first: Ints  # of each resource

    # What it must leave as it is. See reservations.py.
    reserved: Ints  # of each step
    task_reserved: Ints  # the batches of each task that are reserved or facts
    reserved_first: Ints  # of each machine: the range of its runs in the next five
    reserved_from: Ints
    reserved_until: Ints
    reserved_family: Ints
    reserved_own_setup: Ints
    reserved_setup: Ints  # the time that is left for its setup
    reserved_hold: Ints  # the resource, amount, start and end of each
    reserved_holds: int  # the length of that column

    # Its inputs, beside the sizes and the wanted modes.
    priority: Ints  # of each step: a time, and the earlier the more urgent
    not_before: Ints  # of each step
    look_ahead: int  # how long before its arrival a machine sees a step
    resource_look_ahead: int  # how long a resource may wait for a more urgent step
    setup_weight: float  # the priority that a millisecond of setup or of waiting forfeits
    work_weight: float  # the delay that is worth a millisecond less of work, in the choice of a machine

    # How far it has got.
    clock: int
    opening: int  # whether the first steps are being released
    stalled: int  # whether all machines have had to choose again, with nothing booked since
    orders_left: int
    order_from: Ints  # its release, or when its components are ready
    components_left: Ints  # NONE once the order itself is finished
    task_released: Ints  # the numbers of its batches that have been let arrive,
    task_taken: Ints  # have left the queues,
    task_done: Ints  # and have their times
    task_start: Ints  # the latest of those starts
    end_from: Ints  # of each step: the earliest end that its max_wait allows
    queue: Ints
    queue_end: Ints  # of each machine, as the next twelve
    machine_free: Ints
    machine_family: Ints
    next_reserved: Ints
    last_task: Ints
    last_load: Ints
    load_members: Ints
    load_room: Floats
    choice: Ints  # the step that it would take, or NONE if it has yet to choose
    choice_mode: Ints
    choice_from: Ints
    wake: Ints
    wake_winner: Ints
    load: Ints  # the steps that are being gathered into one
    fitted_setup: int
    fitted_cost: float
    fitted_reserved: int
    profile_last: Ints
    profile_cursor: Ints
    profile_time: Ints
    profile_level: Ints
    taken: Ints  # the needs, start and end of each hold of the chain being booked
    taken_length: int

    # The search over its inputs.
    priority_span: int
    accepted_score: float
    accepted_trouble: Floats  # of each shipment
    accepted_start: Ints  # of each order
    accepted_lateness: Ints  # of each order, past its firm date or deadline

    # The copy that schedules come in and go out through.
    kept_count: Ints
    kept_listed: Ints
    kept_size: Ints
    kept_mode: Ints
    kept_depart: Ints
    kept_setup: Ints
    kept_start: Ints
    kept_end: Ints
    kept_by_start: Ints
    kept_steps: int
    kept_overrun: float
    kept_slip: float
    kept_lateness: float
    kept_objective: float
    kept_guide: float
    keep_every_best: int
