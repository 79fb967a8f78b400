"""The sheets of a problem that any shop may have: settings, orders, routes, machines, shifts and the rules on them."""

from lotwise_client.sheets.layout.materials import (
    DUE_NAMES,
    ISSUED,
    LOT_COLUMNS,
    TO_STOCK,
    WITH_SCRAP,
)
from lotwise_client.sheets.layout.people import CALENDAR_NAMES, CENTRE_NAMES
from lotwise_client.sheets.layout.schema import Column as C
from lotwise_client.sheets.layout.schema import Level, Sheet, instant, labels
from lotwise_client.sheets.values import kinds as k

_PRODUCT = "Item, Part, Article, Material, SKU, Product id, Product code, Item no, Item code, Part no, Artikel, Produkt"
_MACHINE = (
    "Work centre, Work center, Work ctr, Workstation, Resource, Machine id, Machine no, Machine name, Maschine, "
    "Arbeitsplatz"
)
_OPERATION = (
    "Op, Oper, Operation id, Operation no, Operation name, Op no, Process, Task, Step, Sequence, Seq, Arbeitsgang"
)

# fmt: off
START = C("Start", "start", k.MOMENT,
          "Time 0: nothing is planned before it. Empty: now, or that of the plan given. \"none\": no dates at all.",
          "Start date, Start time, Plan start", unset="none")
TIME_ZONE = C("Time zone", "time_zone", k.ZONE,
              "The zone of all dates and shifts. Empty: the computer's. \"none\": UTC.", "Zone", unset="none")
OBJECTIVE = C("Objective", "objective", k.OBJECTIVE,
              "What to minimise once due dates are met. Empty: total cost if there are costs, else flow time (makespan "
              "if nothing is due) with three batches an order at most. \"automatic\": the same without that cap.",
              unset="automatic")
SETUP_WEIGHT = C("Setup weight", "", k.NUMBER,
                 "With no costs and no Objective: an hour of setup counts as this many hours of an order's flow time. "
                 "Empty: 24 if there are work centres, people or planned orders, else 0.")
TIME_UNIT = C("Time unit", "time_unit", k.UNIT, "The unit of results, and of time columns whose header has none.")
RATE_UNIT = C("Rate unit", "rate_unit", k.UNIT, "The period of rate columns whose header has none.")
DATE_ORDER = C("Date order", "", k.DATE_ORDER, "How to read 03/04/2027, if no other date shows it.", "Date format")
DECIMAL_MARK = C("Decimal mark", "", k.DECIMAL_MARK, "How to read 1,250, if no other number shows it.",
                 "Decimal separator, Decimal")
ENCODING = C("Encoding", "", k.ENCODING, "Of CSV files that are not Unicode. Empty: Windows-1252.")
SETTINGS = Sheet("Settings", "One row for each setting, under the headers Setting and Value.", (Level("", (
    C("Name", "name", k.TEXT, "A title for reports."),
    START,
    TIME_ZONE,
    C("Currency", "currency", k.TEXT, "A label for amounts, such as EUR."),
    OBJECTIVE,
    SETUP_WEIGHT,
    C("Safety time", "safety_time", k.DURATION, "Each order should be ready this long before it is due.",
      "Safety margin"),
    C("Shop cost", "shop_cost_rate", k.RATE, "The cost of the whole shop, from the first start to the last end.",
      "Shop cost rate, Shop rate"),
    TIME_UNIT,
    RATE_UNIT,
    DATE_ORDER,
    DECIMAL_MARK,
    ENCODING,
    *instant("Now", "now", k.MOMENT, "For a replan: nothing new starts before it. The same as --now."),
    *instant("Frozen until", "frozen_until", k.END_MOMENT, "For a replan: the runs that begin before it stay."),
    C("Stability", "stability", k.STABILITY, "For a replan: how much of the plan should stay."),
    C("Change penalty", "change_penalty", k.NUMBER, "Or else a changed run's cost, in the objective's unit."),
    C("Finished in stock", "finished_in_stock", k.YES_NO,
      "For a replan: On hand includes the batches that have finished, as an ERP's stock does."),
    C("Stock not booked", "stock_not_booked", k.YES_NO,
      "For a replan: On hand and Receipts have not been brought up to date, so lotwise deducts what has been used."),
)),), "Setting, Options, Parameters, Einstellungen")

_BATCHING = (
    C("Min batch size", "batching.min_size", k.WHOLE, "The smallest batch.", "Min size, Min lot size, Min batch"),
    C("Max batch size", "batching.max_size", k.WHOLE, "The largest batch.", "Max size, Max lot size, Max batch"),
    C("Max batches", "batching.max_count", k.WHOLE, "The most batches in an order. 0: no limit.", "Max count"),
    C("Multiple of", "batching.multiple_of", k.WHOLE, "All batches but one are multiples of this.", "Pack size"),
    C("Equal sizes", "batching.equal_sizes", k.YES_NO, "All batches have one size, but one, which may be smaller."),
    C("Batch sizes", "batching.sizes", k.SIZES, "Exactly these batches, in this order.", "Sizes"),
    C("Keep together", "batching.keep_together", k.YES_NO, "No other run comes between an order's runs on a machine."),
    C("One machine", "batching.one_machine", k.YES_NO, "All of an order's batches do an operation on one machine."),
)

QUANTITY = C("Quantity", "quantity", k.WHOLE, "How many parts. With no such column: 1.",
             "Qty, Order qty, Order quantity, Pieces, Pcs, Menge", required=True)
ORDERS = Sheet("Orders", "One row for each order. Its batching columns replace the product's.", (Level("orders", (
    C("Order", "id", k.ID, "The order's number or name.",
      "Order id, Order no, Work order, Production order, Job, Job no, WO, Id, Auftrag", required=True),
    C("Product", "product", k.ID, "What is made, as named in Routing.", _PRODUCT, required=True),
    QUANTITY,
    *instant("Due", "due", k.END_MOMENT, "When it is promised. Without a Late cost, being on time comes before cost.",
             DUE_NAMES),
    *instant("Release", "release", k.MOMENT, "When its material is there. Empty: at the start.",
             "Release date, Release at, Earliest start, Material date"),
    *instant("Deadline", "deadline", k.END_MOMENT, "No plan may have the order ready later than this."),
    C("Lateness weight", "weight", k.NUMBER, "How much its lateness counts beside other orders'. Empty: 1."),
    C("Late cost", "late_cost_rate", k.RATE, "The cost while the order is late. With it, being late is a choice.",
      "Late cost rate, Lateness cost, Late penalty"),
    C("Safety time", "safety_time", k.DURATION, "It should be ready this long before Due. Empty: as in Settings.",
      "Safety margin"),
    C("Ship each batch", "ship_each_batch", k.YES_NO, "Each batch leaves as it ends."),
    C("Shipment", "shipment", k.ID, "Orders with the same name here leave together."),
    C("Components", "after", k.COMPONENTS, "The orders that must be ready before this one starts.", "After"),
    TO_STOCK,
    ISSUED,
    WITH_SCRAP,
    C("Min good parts", "min_quantity", k.WHOLE,
      "Lost parts are made again only to reach this. Empty: Quantity, or 0 with To stock."),
    *_BATCHING,
    labels("order"),
)),), "Order, Work orders, Production orders, Jobs, Aufträge", required=True)

ROUTED_PRODUCT = C("Product", "id", k.ID, "The product that this row is a step of.", _PRODUCT, required=True)
OPERATION = C("Operation", "id", k.ID, "The step's name or number. Rows with the same one are alternative machines.",
              _OPERATION, required=True)
SEQUENCE = C("Sequence", "", k.NUMBER, "The step's place in the route. Without it: by Operation if all are numbered "
             "(10, OP10, 10 Cut), else by row.", "Seq, Step, Step no, Operation no, Op no, Position")
ROUTED_MACHINE = C("Machine", "machine", k.ID, "A machine or work centre that can do it, or a list of such.", _MACHINE,
                   required=True, implies="machines")
ROUTED_CENTRE = C("Work centre", "work_centre", k.ID, "Beside a column Machine: the centre, where Machine is empty.",
                  CENTRE_NAMES)
SETUP_STAFF = C("Setup staff", "setup_staff", k.STAFF, "Who must be there for the setup. Empty: as in Work centres.")
RUN_STAFF = C("Run staff", "run_staff", k.STAFF, "Who must be there for the run. Empty: as in Work centres.")
ROUTING = Sheet("Routing", "One row for each operation of a product and each machine that can do it.", (
    Level("products", (ROUTED_PRODUCT,), declares=True),
    Level("operations", (
        OPERATION,
        SEQUENCE,
        C("Family", "family", k.ID,
          "Its tooling, recipe or colour: no setup is due within one. Empty: its own, named like Shaft/cut.",
          "Setup family, Setup group"),
        C("Min wait", "min_wait", k.DURATION, "The least time until the next operation: cooling, curing."),
        C("Max wait", "max_wait", k.DURATION, "The most time until the next operation. Empty: no limit."),
        C("Scrap rate", "scrap_rate", k.SHARE, "The share of the parts going in that it loses."),
        labels("operation"),
    ), declares=True),
    Level("modes", (
        ROUTED_MACHINE,
        C("Setup time", "setup_time", k.DURATION, "The time to set the machine up.",
          "Setup, Changeover, Changeover time, Rüstzeit"),
        C("Unit time", "unit_time", k.DURATION, "The time for each part.",
          "Cycle time, Run time, Time per part, Time per piece, Time per unit, Piece time, Processing time, Stückzeit",
          doubtful="Run time, Processing time",
          doubt='the time for each part. If it is that of a whole run, head it "Batch time". If not, "Unit time".'),
        C("Batch time", "batch_time", k.DURATION, "The time for each run, however full.", "Time per batch, Fixed time"),
        C("Setup cost", "setup_cost", k.MONEY, "The cost of a setup."),
        C("Unit cost", "unit_cost", k.MONEY, "The cost for each part.", "Cost per part"),
        C("Minor setup time", "minor_setup_time", k.DURATION,
          "The setup after another product or operation of the same Family.", "Minor setup"),
        C("Minor setup cost", "minor_setup_cost", k.MONEY, "The cost of that setup."),
        SETUP_STAFF,
        RUN_STAFF,
        C("Uninterruptible", "uninterruptible", k.YES_NO, "The run may not pause for a closed machine or for staff."),
        C("Setup needs", "setup_needs", k.NEEDS, "The resources that the setup holds."),
        C("Run needs", "run_needs", k.NEEDS, "The resources that the run holds."),
        ROUTED_CENTRE,
    )),
), "Routings, Routes, Route, Operations, Arbeitsplan", required=True)

PRODUCTS = Sheet("Products", "Costs, batch limits and lot rules, for the products that have any.", (Level("products", (
    C("Product", "id", k.ID, "As named in Routing.", f"{_PRODUCT}, Id", required=True),
    C("Raw holding", "holding.raw", k.RATE, "The cost of one part's material until its batch starts.",
      "Raw holding cost, Holding raw"),
    C("WIP holding", "holding.wip", k.RATE, "The cost of one part while it is in the shop.",
      "WIP holding cost, Holding WIP"),
    C("Finished holding", "holding.finished", k.RATE, "The cost of one finished part until it ships.",
      "Finished holding cost, Holding finished"),
    C("Pallet cost", "pallet_cost", k.MONEY, "The cost of each batch.", "Batch cost, Cost per batch"),
    *_BATCHING,
    C("Unit space", "unit_space", k.NUMBER, "The space that one part takes of a machine's Max load. Empty: 1."),
    C("Exclude last unit time", "holding.exclude_last_unit_time", k.YES_NO,
      "A part's own time in the last operation is not charged as holding."),
    *LOT_COLUMNS,
    labels("product"),
)),), "Product, Items, Parts, Articles, Artikel")

_KNOWN_MACHINE = C("Machine", "id", k.ID, "As named in Routing.", _MACHINE, required=True)
MACHINE_CENTRE = C("Work centre", "work_centre", k.ID, "Its group of machines, which Routing can name in its place.",
                   CENTRE_NAMES)
MACHINES = Sheet("Machines", "Shifts, costs and rules, for the machines that have any.", (Level("machines", (
    _KNOWN_MACHINE,
    MACHINE_CENTRE,
    C("Calendar", "calendar", k.ID, "Its working week, as named in Shifts. Empty: its centre's, or always open.",
      CALENDAR_NAMES),
    C("Speed factor", "speed", k.FACTOR, "Unit times on it are divided by this. Empty: 1.", "Speed, Relative speed",
      doubtful="Speed", doubt='the factor that divides unit times. If it is that, head it "Speed factor".'),
    C("Cost", "cost_rate", k.RATE, "The cost while it sets up or runs.", "Cost rate, Rate, Machine cost",
      doubtful="Rate", doubt='the cost of the machine. If it is that, head it "Cost". A speed is "Speed factor".'),
    C("Max load", "max_load", k.NUMBER, "The most space in one run: the most parts, where Unit space is 1."),
    C("Shared loads", "shared_loads", k.YES_NO, "An oven or bath: batches of one family may run together."),
    C("Setup every batch", "setup_every_batch", k.YES_NO, "A setup before every run, even within a family."),
    C("Setup needs batch", "setup_needs_batch", k.YES_NO, "The setup cannot begin until the batch has arrived."),
    C("Initial family", "initial_family", k.ID, "The family that it is set up for at the start."),
    C("Blocking", "blocking", k.YES_NO, "There is no buffer behind it: a batch holds it until the batch moves on."),
    C("Unlimited", "unlimited", k.YES_NO, "A subcontractor or yard: any number of runs at once."),
    labels("machine"),
)),), "Machine, Work centres, Work centers, Maschinen")

_HOURS = (
    C("Start", "start", k.TIME_OF_DAY, "When it begins.", "From, Start time", required=True),
    C("End", "end", k.TIME_OF_DAY, "When it ends: on the next day, if not after Start.", "To, End time", required=True),
)
SHIFTS = Sheet("Shifts", "One row for each shift of a working week. Machines and people name their week.", (
    Level("calendars", (C("Calendar", "id", k.ID, "The name of the working week.", CALENDAR_NAMES, required=True),),
          declares=True),
    Level("shifts", (
        C("Days", "days", k.WEEKDAYS, "The days on which the shift begins.", "Day, Weekdays", required=True),
        *_HOURS,
        C("Breaks", "breaks", k.BREAKS, "The times within it at which work pauses.", "Break times, Pausen"),
    )),
), "Shift, Calendars, Schichten", bare_rows=True)

EXTRA_SHIFTS = Sheet("Extra shifts", "Shifts that are worked once, on a holiday too.", (
    Level("calendars", (C("Calendar", "id", k.ID, "As named in Shifts.", CALENDAR_NAMES, required=True),)),
    Level("extra_shifts", (C("Date", "date", k.DAY, "The day on which it begins.", "Day", required=True), *_HOURS)),
), "Extra shift, Sonderschichten")

HOLIDAYS = Sheet("Holidays", "The days on which no shift begins: in the whole plant, or in one calendar.", (
    Level("calendars", (
        C("Calendar", "id", k.ID, "As named in Shifts, or * for all. With no such column: all.", CALENDAR_NAMES),
    ), skippable=True),
    Level("holidays", (C("Date", "holidays", k.DAY, "The holiday.", "Day, Holiday", required=True),)),
), "Holiday, Feiertage")

DOWNTIME = Sheet("Downtime", "The times at which a machine is closed, whatever its shifts.", (
    Level("machines", (_KNOWN_MACHINE,)),
    Level("downtimes", (
        *instant("Start", "start", k.MOMENT, "When it closes. Empty: at the start.", "From, Start date, Start time"),
        *instant("End", "end", k.END_MOMENT, "When it opens again. Empty: until further notice.",
                 "To, Until, End date, End time"),
    )),
), "Downtimes, Maintenance")

CHANGEOVERS = Sheet("Changeovers", "Setups that depend on what ran before. They replace those of Routing.", (
    Level("machines", (_KNOWN_MACHINE,)),
    Level("changeovers", (
        C("From family", "from_family", k.ID, "The Family in Routing of the run before, or * for any.", "From",
          required=True),
        C("To family", "to_family", k.ID, "The Family in Routing of the run after, or * for any.", "To", required=True),
        C("Time", "time", k.DURATION, "How long it takes.", "Changeover time, Setup time, Duration"),
        C("Cost", "cost", k.MONEY, "What it costs.", "Changeover cost, Setup cost"),
    )),
), "Changeover, Setups")

TRANSPORTS = Sheet("Transports", "Moves of one batch. A move that is not listed is instant and free.", (
    Level("transports", (
        C("From", "from_machine", k.ORIGIN, "Where the move begins.", "From machine", required=True),
        C("To", "to_machine", k.DESTINATION, "Where it ends.", "To machine", required=True),
        C("Time", "time", k.DURATION, "How long it takes.", "Transport time, Move time, Duration"),
        C("Cost", "cost", k.MONEY, "What it costs.", "Transport cost, Move cost"),
        C("Needs", "needs", k.NEEDS, "The resources that it holds, such as a vehicle."),
    )),
), "Transport, Moves")

RESOURCES = Sheet("Resources", "The fixtures, vehicles and other pools that work needs.", (Level("resources", (
    C("Resource", "id", k.ID, "Its name.", "Id, Name", required=True),
    C("Capacity", "capacity", k.WHOLE, "How many there are.", "Count, Quantity, Qty", required=True),
)),), "Resource")

INSPECTIONS = Sheet("Inspections", "Sampling at the end of an operation. A batch that fails is checked whole.", (
    Level("products", (ROUTED_PRODUCT,)),
    Level("operations", (C("Operation", "id", k.ID, "As named in Routing.", _OPERATION, required=True),)),
    Level("inspection", (
        C("Sample fraction", "sample_fraction", k.SHARE, "The share of each batch that is sampled.", "Sample"),
        C("Acceptance number", "acceptance_number", k.WHOLE, "The most defects in a sample that passes."),
        C("Defect rate", "defect_rate", k.SHARE, "The share of parts that are defective."),
        C("Unit time", "unit_time", k.DURATION, "The time to check one part.", "Inspection time"),
        C("Unit cost", "unit_cost", k.MONEY, "The cost of checking one part.", "Inspection cost"),
        C("Rework time", "rework_time", k.DURATION, "The time to rework one defect."),
        C("Rework cost", "rework_cost", k.MONEY, "The cost of reworking one defect."),
        C("Escape cost", "escape_cost", k.MONEY, "The cost of one defect that is not seen."),
    )),
), "Inspection")
# fmt: on
