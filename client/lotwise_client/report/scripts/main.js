// Brings the page to life.

import { Chart } from "./chart.js";
import { byId } from "./dom.js";
import { wireDuties } from "./duties.js";
import { wireFollowed } from "./followed.js";
import { wireKeyboard } from "./keyboard.js";
import { readPlan } from "./model.js";
import { wireOverview } from "./overview.js";
import { fontOf } from "./pen.js";
import { wirePointer } from "./pointer.js";
import { unfoldForPrinting, wirePrinting } from "./print.js";
import { LongTable, wireOrderTable } from "./tables.js";
import { wireToolbar } from "./toolbar.js";

const longTables = [...document.querySelectorAll("table.long")].map((table) => new LongTable(table));
unfoldForPrinting();

const ganttData = JSON.parse(byId("gantt-data").textContent);
if (ganttData) {
  // A canvas does not wait for its font. Where a policy blocks the font, the system's will do.
  await Promise.allSettled([document.fonts.load(fontOf(12))]);
  const chart = new Chart(readPlan(ganttData));
  for (const wire of [wireToolbar, wirePointer, wireKeyboard, wireOverview, wireFollowed, wirePrinting]) wire(chart);
  wireDuties(chart);
  wireOrderTable(chart, longTables.find(({ table }) => byId("orders").contains(table)));
  chart.draw();
}
