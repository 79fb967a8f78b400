"""The sheets of a problem that only a replan needs, and the columns of a dispatch list that the shop fills in."""

from zlib import crc32

from lotwise.v1.solution_pb2 import Step
from lotwise_client.sheets.layout.schema import Column as C
from lotwise_client.sheets.layout.schema import Level, Sheet, instant
from lotwise_client.sheets.values import kinds as k

# fmt: off
_ORDER = Level("orders", (
    C("Order", "id", k.ID, "As named in Orders, or a planned order of the plan. *: whichever has the batch.",
      "Order id, Order no", required=True),
), skippable=True)
_BATCH = C("Batch", "batch", k.ID, "As named in the plan, such as A-1/2.", "Batch id, Lot", required=True)
PARTS_DONE = C("Parts done", "parts_done", k.WHOLE, "Of a run under way: the parts that it has finished.")
TIME_LEFT = C("Time left", "time_left", k.DURATION, "Or else the working time that it still needs.")

PINS = Sheet("Pins", "What you have decided of a batch. Every plan keeps to it.", (_ORDER, Level("pins", (
    _BATCH,
    C("Quantity", "size", k.WHOLE, "The parts in the batch.", "Qty, Size"),
    C("Operation", "operation", k.ID, "The step that Machine and Start are for.", "Op"),
    C("Machine", "machine", k.ID, "The machine that does it."),
    *instant("Start", "start", k.MOMENT, "When its run starts."),
))), "Pin")

PROGRESS = Sheet("Progress", "What has happened by Now, if it is not entered in the dispatch lists.", (
    _ORDER,
    Level("progress", (
        _BATCH,
        C("State", "state", k.STATE, "How far the operation is.", "Status", required=True),
        C("Operation", "operation", k.ID, "As named in Routing. Empty, and done: the batch is finished.", "Op"),
        C("Quantity", "size", k.WHOLE, "The parts in the batch. Empty: as planned.", "Qty, Size, Actual quantity"),
        C("Machine", "machine", k.ID, "Where it ran, runs or waits. Empty: as planned.", "Actual machine"),
        *instant("Setup start", "setup_start", k.MOMENT, "When the setup began."),
        *instant("Start", "start", k.MOMENT, "When the run began.", "Actual start"),
        *instant("End", "end", k.MOMENT, "When it ended.", "Actual end"),
        PARTS_DONE,
        TIME_LEFT,
    )),
), in_template=False)

STAFFED_AT = C("Check", "", k.ID, "Shows whether the row was edited. If so, its Setup end and Staff are not used.")
_RUNS = (
    Level("batches", (
        C("Batch", "id", k.ID, "The batch.", required=True),
        C("Quantity", "size", k.WHOLE, "The parts in the batch."),
        C("Counted after", "counted_after", k.ID, "The operation after which Quantity parts were left."),
        C("Batch start", "start", k.PLAN_TIME, "When it leaves the store."),
        C("Batch end", "end", k.PLAN_TIME, "When it reaches dispatch."),
    ), declares=True),
    Level("steps", (
        C("Operation", "operation", k.ID, "What is done. A batch's rows are in the order of its route.", required=True),
        C("Machine", "machine", k.ID, "Where it is done.", required=True),
        C("Setup start", "setup_start", k.PLAN_TIME, "When the setup begins."),
        C("Start", "start", k.PLAN_TIME, "When the run begins."),
        C("End", "end", k.PLAN_TIME, "When it ends."),
        C("Leave", "leave", k.PLAN_TIME, "When the batch leaves the machine."),
        C("Load", "load", k.WHOLE, "Batches with one number run together."),
        C("Begun", "begun", k.YES_NO, "The run was a fact when that plan was made."),
        C("Setup end", "setup_end", k.PLAN_TIME, "When the setup ends, in a mode with staff."),
        C("Staff", "staff", k.ASSIGNMENTS, "Who serves the setup and the run."),
        STAFFED_AT,
    )),
)
_PLANNED_ORDER = (
    C("Order", "order", k.ID, "The order.", required=True),
    C("Product", "product", k.ID, "Its product."),
)
_PROMISED = C("Promised", "promised", k.PLAN_TIME, "For a line that `lotwise promise` has added: its due date.")

_CLOCK = Level("baseline", (
    C("Time unit", "time_unit", k.UNIT, "The unit of that plan's times. One row gives it for all."),
    C("Time 0", "start", k.UNIVERSAL_MOMENT, "The moment from which they count. One row gives it for all."),
    C("Now", "now", k.PLAN_TIME, "From when that plan was made. One row gives it for all."),
), single=True)

BASELINE = Sheet("Baseline", "The plan that the shop is following, one row for each run. lotwise writes it.", (
    _CLOCK,
    Level("orders", (
        *_PLANNED_ORDER,
        C("Planned", "planned", k.YES_NO, "Netting made the order."),
        C("Good parts", "quantity", k.WHOLE, "What the order is to give."),
        C("Taken", "taken", k.WHOLE, "The good parts that had left it when that plan was made."),
        C("Need date", "need_date", k.PLAN_TIME, "The earliest due date of all that it serves."),
        _PROMISED,
    ), declares=True),
    *_RUNS,
), bare_rows=True, in_template=False)

ABANDONED = Sheet("Abandoned", "The begun runs that the baseline has given up. lotwise writes it.", (
    Level("baseline", (), single=True),
    Level("abandoned", _PLANNED_ORDER, declares=True, ids=2),  # an order may have changed its product more than once
    *_RUNS,
), bare_rows=True, in_template=False)

CLOSED = Sheet("Baseline closed", "When each machine was closed, as the baseline knew it. lotwise writes it.", (
    Level("baseline", (), single=True),
    Level("machines", (C("Machine", "machine", k.ID, "The machine.", required=True),), declares=True),
    Level("closed", (
        C("Start", "start", k.PLAN_TIME, "When it closes. With no Start and End, it was always open."),
        C("End", "end", k.PLAN_TIME, "When it opens again."),
    )),
), bare_rows=True, in_template=False)

BASELINE_DEMANDS = Sheet("Baseline demands", "The demands that the baseline meets. lotwise writes it.", (
    _CLOCK,  # a plan that needs only stock has no runs
    Level("demands", (
        C("Demand", "demand", k.ID, "The demand.", required=True),
        C("Item", "item", k.ID, "Its item.", required=True),
        C("Quantity", "quantity", k.NUMBER, "What had yet to be shipped.", required=True),
        C("Ready", "ready", k.PLAN_TIME, "When its last part is there."),
        _PROMISED,
    )),
), in_template=False)

BASELINE_PEGS = Sheet("Baseline pegs", "Where the baseline's needs get their items, in turn. lotwise writes it.", (
    Level("baseline", (), single=True),
    Level("pegs", (
        C("Item", "item", k.ID, "A product or a material.", required=True),
        C("Quantity", "quantity", k.NUMBER, "How much.", required=True),
        C("Source", "source", k.PEG_SOURCE, "The kind of source."),
        C("Receipt", "receipt", k.ID, "The receipt that brings it."),
        C("From order", "from_order", k.ID, "The order that makes it."),
        C("To order", "to_order", k.ID, "The order that takes it."),
        C("Demand", "demand", k.ID, "Or else the demand."),
        C("Available", "available", k.PLAN_TIME, "When all of it is there."),
    )),
), in_template=False)

WITHDRAWALS = Sheet("Baseline withdrawals", "What has been used, if the stock is not booked. lotwise writes it.", (
    Level("baseline", (), single=True),
    Level("withdrawals", (
        C("Item", "item", k.ID, "A product or a material.", required=True),
        C("Receipt", "receipt", k.ID, "The receipt that it was taken from. Empty: the stock."),
        C("Quantity", "quantity", k.NUMBER, "How much.", required=True),
    )),
), in_template=False)

RECORDS = (BASELINE, ABANDONED, CLOSED, BASELINE_DEMANDS, BASELINE_PEGS, WITHDRAWALS)  # a plan's workbook has them too

ACTUAL_START = instant("Actual start", "start", k.SHOP_TIME, "When the run began: 14:30, or a date and time.")
ACTUAL_END = instant("Actual end", "end", k.SHOP_TIME, "When it ended. With a start and no end, it is under way.")
ACTUAL_QUANTITY = C("Actual quantity", "size", k.WHOLE, "The good parts in the batch, if not as planned.", "Actual qty")
ACTUAL_MACHINE = C("Actual machine", "machine", k.ID, "Where it ran, if not as planned.")
ACTUAL_STATE = C("Actual state", "state", k.STATE, "In place of times: done, running, or waiting if it has not begun.")
# fmt: on

ACTUALS = (*ACTUAL_START, *ACTUAL_END, ACTUAL_QUANTITY, PARTS_DONE, TIME_LEFT, ACTUAL_MACHINE, ACTUAL_STATE)
"""Each has its field in Progress."""


def check_of(step: Step) -> str:
    """Returns the value of STAFFED_AT. It outlasts a spreadsheet program's rounding to 15 digits."""
    text = " ".join([step.machine, *(f"{time:.12g}" for time in (step.setup_start, step.start, step.end))])
    return f"c{crc32(text.encode()):08x}"
