"""The sheets of a problem that netting reads: demands, bills of material, materials, stock and receipts."""

from lotwise_client.sheets.layout.schema import Column as C
from lotwise_client.sheets.layout.schema import Level, Sheet, instant, labels
from lotwise_client.sheets.values import kinds as k

DUE_NAMES = (
    "Due date, Due at, Due by, Date due, Delivery date, Required date, Promised date, Promise date, Need date, "
    "Need by, Ship date, Ship by, Liefertermin"
)
_ITEM = "Product, Material, Part, Article, SKU, Item no, Item code, Part no, Artikel"
_MATERIAL = "Item, Part, Article, SKU, Material no, Item no, Item code, Part no, Artikel"

# fmt: off
DEMANDS = Sheet("Demands", "One row for each sales order line. What stock and Orders do not cover is planned.", (
    Level("demands", (
        C("Demand", "id", k.ID, "The line's number or name.", "Sales order, SO, SO no, Order, Order no, Id",
          required=True),
        C("Item", "item", k.ID, "A product or a material.", _ITEM, required=True),
        C("Quantity", "quantity", k.NUMBER, "What has yet to be shipped.", "Qty, Open qty, Open quantity, Menge",
          required=True),
        *instant("Due", "due", k.END_MOMENT, "When it is promised, as in Orders.", DUE_NAMES),
        C("Lateness weight", "weight", k.NUMBER, "As in Orders."),
        C("Late cost", "late_cost_rate", k.RATE, "As in Orders.", "Late cost rate, Lateness cost, Late penalty"),
        C("Safety time", "safety_time", k.DURATION, "As in Orders.", "Safety margin"),
        labels("demand"),
    )),
), "Demand, Sales orders, Customer orders, Kundenaufträge")

BILLS = Sheet("Bills of material", "One row for each product and each item that goes into it.", (
    Level("products", (
        C("Product", "id", k.ID, "As named in Routing.", "Parent, Parent item, Assembly", required=True),
    )),
    Level("inputs", (
        C("Input", "item", k.ID, "A product or a material.", "Component, Child, Material, Komponente", required=True),
        C("Quantity", "quantity", k.NUMBER, "How much each part that is started takes.",
          "Qty, Qty per, Quantity per, Menge", required=True),
    )),
), "Bill of material, Bills of materials, Bill of materials, BOM, BOMs, Stücklisten")

LEAD_TIME = C("Lead time", "lead_time", k.DURATION, "The calendar time that a new purchase takes.",
              "Purchase lead time")
MATERIALS = Sheet("Materials", "One row for each item that is bought.", (Level("materials", (
    C("Material", "id", k.ID, "Its number or name.", f"{_MATERIAL}, Id", required=True),
    C("Unit", "unit", k.TEXT, "What its quantities count, such as kg.", "UoM, Unit of measure"),
    C("On hand", "on_hand", k.NUMBER, "The quantity in stock, unless the sheet Stock gives it."),
    LEAD_TIME,
    labels("material"),
)),), "Material, Raw materials")

STOCK_ITEM = C("Item", "", k.ID, "A product or a material.", _ITEM, required=True)
STOCK_QUANTITY = C("On hand", "", k.NUMBER, "The quantity in stock.", "Quantity, Qty, Stock, Bestand", required=True)
STOCK = Sheet("Stock", "What is on hand, in place of the columns of Products and Materials. An item's rows add up.", (
    Level("", (STOCK_ITEM, STOCK_QUANTITY)),
), "Inventory, Bestand", written=False)

RECEIPTS = Sheet("Receipts", "One row for each purchase order line that has yet to arrive.", (
    Level("materials", (C("Material", "id", k.ID, "As named in Materials.", _MATERIAL, required=True),)),
    Level("receipts", (
        C("Receipt", "id", k.ID, "The line's number or name.", "Purchase order, PO, PO no, Id", required=True),
        C("Quantity", "quantity", k.NUMBER, "How much arrives.", "Qty, Open qty, Open quantity, Menge", required=True),
        *instant("Arrival", "time", k.MOMENT, "When it is there. One that is overdue is taken to be there.",
                 "Date, Due, Due date, Delivery date, Confirmed date, Liefertermin"),
    )),
), "Receipt, Purchase orders, Bestellungen")

CONFIRMED_ORDER = C("Order", "", k.ID, "As named in Orders.", "Order no, Work order, WO, WO no", required=True)
CONFIRMED_OPERATION = C("Operation", "", k.ID, "As named in Routing.", "Op, Op no, Operation no", required=True)
CONFIRMED_STATE = C("State", "", k.STATE, "Done only once all parts have passed.", "Status", required=True)
GOOD_PARTS = C("Good parts", "", k.WHOLE, "All that have passed it so far.", "Good qty, Good quantity, Yield")
SCRAPPED_PARTS = C("Scrapped parts", "", k.WHOLE, "All that it has lost so far.", "Scrap, Scrap qty, Scrap quantity")
CONFIRMED_MACHINE = C("Machine", "", k.ID, "Where it ran or runs. Empty: as planned.", "Machine no")
CONFIRMED_START = C("Start", "", k.MOMENT, "When its first run began.", "Started, Actual start")
CONFIRMED_END = C("End", "", k.MOMENT, "When it ended.", "Ended, Actual end")
CONFIRMATIONS = Sheet("Confirmations", "All that the shop has done, by order and operation. The rest has not begun.", (
    Level("", (CONFIRMED_ORDER, CONFIRMED_OPERATION, CONFIRMED_STATE, GOOD_PARTS, SCRAPPED_PARTS, CONFIRMED_MACHINE,
               CONFIRMED_START, CONFIRMED_END)),
), "Confirmation, Rückmeldungen", in_template=False, written=False)

WITH_SCRAP = C("Includes scrap", "", k.YES_NO, "Quantity is the parts to start, and not the good ones that are wanted.")
TO_STOCK = C("To stock", "to_stock", k.YES_NO, "A work order, whose parts go to whatever needs them.")
ISSUED = C("Material issued", "issued", k.YES_NO, "Its inputs have left the stock already.")
LOT_COLUMNS = (
    C("On hand", "on_hand", k.WHOLE, "The finished parts in stock, unless the sheet Stock gives them."),
    C("Min lot", "min_lot", k.WHOLE, "The fewest parts that a planned order starts."),
    C("Lot multiple", "lot_multiple", k.WHOLE, "A planned order starts a multiple of this."),
    C("Lot period", "lot_period", k.DURATION, "A planned order also covers the needs so long after its first."),
)
# fmt: on

SUPPLY_SHEETS = (BILLS, MATERIALS, STOCK, RECEIPTS, CONFIRMATIONS)
SUPPLY_COLUMNS = (ISSUED, *LOT_COLUMNS)
"""These sheets and columns are read only beside DEMANDS or TO_STOCK, since many an export has them for other ends."""
