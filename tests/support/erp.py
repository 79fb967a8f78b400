"""The machine shop's ERP. It books what a plan says until a given moment, and writes its tables anew."""

import csv
import math
import random
from collections import Counter
from datetime import timedelta
from fractions import Fraction
from pathlib import Path
from zoneinfo import ZoneInfo

SHOP = Path(__file__).parents[2] / "examples/machine-shop"
MAPPING = SHOP / "mapping.toml"
ZONE = ZoneInfo("Europe/Berlin")


class Erp:
    def __init__(self):
        self.headers, self.tables = {}, {}
        for path in (SHOP / "export").iterdir():
            with path.open(encoding="utf-8-sig", newline="") as lines:
                reader = csv.DictReader(lines)
                self.tables[path.stem], self.headers[path.stem] = list(reader), reader.fieldnames
        self.stock = Counter()
        for row in self.tables["Stock"]:
            self.stock[row["Item No"]] += Fraction(row["On Hand"])
        self.parts = {}  # by batch, those that are really there
        self.accidents = {}  # by order and operation, the parts lost beside the usual scrap
        self.shipped = 0
        self._luck = random.Random(1)
        self._passed = Counter()  # by batch and operation, the parts that are confirmed
        for row in self.tables["Confirmations"]:
            self._passed[f"{row['WO No']}/1", row["Op No"]] = int(row["Good Qty"])

    def export(self, folder):
        folder.mkdir()
        for name, rows in self.tables.items():
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, self.headers[name])
                writer.writeheader()
                writer.writerows(rows)
        return folder

    def rows(self, table, **wanted):
        keys = {"order": "WO No", "operation": "Op No", "item": "Item No", "parent": "Parent Item"}
        return [row for row in self.tables[table] if all(row[keys[key]] == value for key, value in wanted.items())]

    def work(self, plan, until):
        """Follows the plan from its now, in the order of time. No stock may ever fall below 0."""
        zero = plan.start.ToDatetime(ZONE)
        self._day = lambda time: str((zero + timedelta(minutes=time)).date())
        end = (until - zero) / timedelta(minutes=1)
        events = [(plan.now, 0, self._receive, (row,)) for row in self._due("PurchaseOrders", "Confirmed Date", until)]
        for order in plan.orders:
            for batch in order.batches:
                if batch.steps[0].begun:
                    self.parts.setdefault(batch.id, batch.size)
                for step in (step for step in batch.steps if step.start < end):
                    if not step.begun:
                        events.append((step.start, 2, self._begin, (order, batch, step)))
                    if step.end > end:
                        share = (end - max(step.start, plan.now)) / (step.end - max(step.start, plan.now))
                        events.append((end, 3, self._confirm_some, (order, batch, step, share)))
                    elif self._is_open(order, batch, step):
                        events.append((step.end, 1, self._finish, (order, batch, step)))
        lines = {f"{row['SO No']}/{row['Line']}": row for row in self._due("SalesOrders", "Due Date", until)}
        ready = (each for each in plan.demands if each.demand in lines and each.ready < end)
        events += [(end, 4, self._ship, (lines[each.demand],)) for each in ready]
        for _, _, book, arguments in sorted(events, key=lambda event: event[:2]):
            book(*arguments)
            assert min(self.stock.values()) >= 0, (book.__name__, -self.stock)
        for purchase in (each for each in plan.purchases if each.order_by < end):
            line = {
                "PO No": 46000 + len(self.tables["PurchaseOrders"]),
                "Line": until.day,
                "Item No": purchase.material,
            }
            self.tables["PurchaseOrders"].append(
                line | {"Open Qty": repr(purchase.quantity), "Confirmed Date": self._day(purchase.needed)}
            )
        self.tables["Stock"] = [
            {"Item No": item, "Location": "MAIN", "On Hand": float(amount)} for item, amount in self.stock.items()
        ]

    def _due(self, table, column, until):
        return [row for row in self.tables[table] if row[column] < str(until.date())]

    def _is_open(self, order, batch, step):
        rows = self.rows("Confirmations", order=order.order, operation=step.operation)
        is_complete = any(row["Status"] == "Complete" for row in rows)
        return not is_complete and (batch.id, step.operation, "done") not in self._passed

    def _receive(self, row):
        self.stock[row["Item No"]] += Fraction(row["Open Qty"])
        self.tables["PurchaseOrders"].remove(row)

    def _ship(self, row):
        quantity = int(row["Order Qty"]) - int(row["Shipped Qty"])
        self.stock[row["Item No"]] -= quantity
        self.shipped += quantity
        row["Shipped Qty"] = row["Order Qty"]

    def _begin(self, order, batch, step):
        if not self.rows("WorkOrders", order=order.order):
            fields = {"Item No": order.product, "Qty": sum(each.size for each in order.batches), "Status": "Released"}
            self.tables["WorkOrders"].append({"WO No": order.order, "Material Issued": "N"} | fields)
        if step == batch.steps[0]:
            self.parts[batch.id] = batch.size
            if self.rows("WorkOrders", order=order.order)[0]["Material Issued"] == "N":
                for line in self.rows("BOM", parent=order.product):
                    self.stock[line["Component"]] -= batch.size * Fraction(line["Qty Per"])
        if not self.rows("Confirmations", order=order.order, operation=step.operation):
            fields = {"Status": "Running", "Good Qty": 0, "Scrap Qty": 0, "Started": self._day(step.start)}
            where = {"WO No": order.order, "Op No": step.operation, "Machine No": step.machine.replace("PLATE", "")}
            self.tables["Confirmations"].append(where | fields)

    def _confirm(self, order, batch, step, good):
        (row,) = self.rows("Confirmations", order=order.order, operation=step.operation)
        row["Good Qty"] = int(row["Good Qty"]) + good - self._passed[batch.id, step.operation]
        self._passed[batch.id, step.operation] = good
        return row

    def _confirm_some(self, order, batch, step, share):
        (routing,) = self.rows("Routings", item=order.product, operation=step.operation)
        if float(routing["Run (min/pc)"]) and step != batch.steps[-1]:
            done = self._passed[batch.id, step.operation]
            self._confirm(order, batch, step, done + int((self.parts[batch.id] - done) * share / 2))

    def _finish(self, order, batch, step):
        (routing,) = self.rows("Routings", item=order.product, operation=step.operation)
        share = Fraction(routing["Scrap %"]) / 100
        lost = math.floor(self.parts[batch.id] * share + (self._luck.random() if share else 0))
        lost += self.accidents.pop((order.order, step.operation), 0)
        self.parts[batch.id] -= lost
        row = self._confirm(order, batch, step, self.parts[batch.id])
        row["Scrap Qty"] = int(row["Scrap Qty"]) + lost
        self._passed[batch.id, step.operation, "done"] = 1
        if all((each.id, step.operation, "done") in self._passed for each in order.batches):
            row["Status"] = "Complete"
        if step == batch.steps[-1]:
            self.stock[order.product] += self.parts[batch.id]
            if row["Status"] == "Complete":
                self.rows("WorkOrders", order=order.order)[0]["Status"] = "Closed"
