// The chart's one entry point. It needs only gantt.css, page.css and print.css beside it.

import { Chart } from "./chart.js";
import { wireFollowed } from "./followed.js";
import { chartFrame } from "./frame.js";
import { wireKeyboard } from "./keyboard.js";
import { readPlan } from "./model.js";
import { wireOverview } from "./overview.js";
import { wirePointer } from "./pointer.js";
import { wirePrinting } from "./print.js";
import { wireToolbar } from "./toolbar.js";

/**
 * Draws the data of gantt.py into an element, and gives the Chart, which is also `root.chart`.
 * A chart that is there is replaced, and the new one keeps its time, rows, search and followed order.
 */
export function drawPlan(root, data, title = "Schedule") {
  const plan = readPlan(data);
  const settings = root.chart?.settings();
  root.chart?.destroy();
  root.classList.add("gantt");
  root.replaceChildren(...chartFrame(plan, title));
  const chart = (root.chart = new Chart(root, plan));
  for (const wire of [wireToolbar, wirePointer, wireKeyboard, wireOverview, wireFollowed, wirePrinting]) wire(chart);
  if (settings) chart.restore(settings);
  chart.draw();
  return chart;
}
