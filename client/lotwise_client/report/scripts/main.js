// Brings the page to life.

import { fontOf } from "./pen.js";
import { drawPlan } from "./plan-chart.js";
import { unfoldForPrinting } from "./print.js";
import { wireSections } from "./sections.js";

const byId = (id) => document.getElementById(id);
unfoldForPrinting();

const ganttData = JSON.parse(byId("gantt-data").textContent);
// A canvas does not wait for its font. Where a policy blocks the font, the system's will do.
if (ganttData) await Promise.allSettled([document.fonts.load(fontOf(12))]);
const drawnChart = ganttData && drawPlan(byId("gantt"), ganttData, byId("gantt").getAttribute("aria-label"));
wireSections([...document.querySelectorAll("main > :not(#gantt)")], drawnChart);
