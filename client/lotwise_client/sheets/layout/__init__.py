"""Every sheet and column of a problem. Reading, writing, the template and the manual all follow from this.

schema.py     the terms in which sheets and columns are declared
shop.py       settings, orders, routes, machines and shifts
people.py     work centres, people, skills and absences
materials.py  demands, bills of material, stock, receipts and confirmations
replan.py     pins, progress, the baseline, and the columns of a dispatch list that the shop fills in

After a change, run `python -m lotwise_client.sheets.writing.manual docs/columns.md`.
"""

from lotwise_client.sheets.layout import materials, people, replan, shop

GUIDE = "Guide"  # the template's sheet of instructions

SHEETS = (
    *(shop.ORDERS, shop.ROUTING, shop.SETTINGS, shop.PRODUCTS, shop.MACHINES),
    *(people.WORK_CENTRES, *people.STAFF_SHEETS),
    *(shop.SHIFTS, shop.EXTRA_SHIFTS, shop.HOLIDAYS),
    *(materials.DEMANDS, *materials.SUPPLY_SHEETS),
    *(shop.DOWNTIME, shop.CHANGEOVERS, shop.TRANSPORTS, shop.RESOURCES, shop.INSPECTIONS),
    *(replan.PINS, replan.PROGRESS, *replan.RECORDS),
)
"""As they stand in a workbook. Those of one level are read first, and the rest in this order."""
