// Brings the page to life. Only this module knows which sections the page has.

import { drawDayList } from "./day-list.js";
import { wireDuties } from "./duties.js";
import { wireLinks } from "./followed.js";
import { fontOf } from "./pen.js";
import { drawPlan } from "./plan-chart.js";
import { unfoldForPrinting } from "./print.js";
import { LongTable, wireOrderTable } from "./tables.js";

const byId = (id) => document.getElementById(id);
const longTables = [...document.querySelectorAll("table.long")].map((table) => new LongTable(table));
unfoldForPrinting();

const ganttData = JSON.parse(byId("gantt-data").textContent);
if (ganttData) {
  // A canvas does not wait for its font. Where a policy blocks the font, the system's will do.
  await Promise.allSettled([document.fonts.load(fontOf(12))]);
  const chart = drawPlan(byId("gantt"), ganttData, byId("gantt").getAttribute("aria-label"));
  drawDayList(byId("day-list"), chart.plan);
  for (const section of document.querySelectorAll("main > :not(#gantt)")) wireLinks(chart, section);
  if (byId("people")) wireDuties(chart.plan, byId("people"), byId("duties"));
  wireOrderTable(chart, longTables.find(({ table }) => byId("orders").contains(table)), byId("orders-found"));
}
