// Brings the report's sections to life. Only this module knows which there are.

import { drawDayList } from "./day-list.js";
import { wireDuties } from "./duties.js";
import { wireLinks } from "./followed.js";
import { LongTable, wireOrderTable } from "./tables.js";

/** `sections` are all but the chart's, and are in the document. A plan with no runs has no chart. */
export function wireSections(sections, chart) {
  const part = (id) => document.getElementById(id);
  const longTables = sections.flatMap((section) => [...section.querySelectorAll("table.long")]).map((table) => new LongTable(table));
  if (!chart) return;
  drawDayList(part("day-list"), chart.plan);
  for (const section of sections) wireLinks(chart, section);
  if (part("people")) wireDuties(chart.plan, part("people"), part("duties"));
  wireOrderTable(chart, longTables.find(({ table }) => part("orders").contains(table)), part("orders-found"));
}
