// The details of what the pointer or the keyboard is on. Moving it redraws nothing.

import { describe } from "./details.js";
import { clamp, element } from "./dom.js";

export const factNodes = ([name, text, alarming]) => [
  element("dt", {}, name),
  element("dd", { className: alarming ? "late" : "" }, text),
];

export function hideTooltip(chart) {
  chart.part("tooltip").hidden = chart.part("cursor").hidden = true;
}

/** Shows it beside a point of the chart, and gives the details. */
export function showTooltip(chart, target, x, y, hint = "") {
  const details = target && describe(target, chart.plan.clock);
  hideTooltip(chart);
  if (!details) return null;
  if (target.step) frameStep(chart.part("cursor"), chart.scene.rectangle(target));
  const tooltip = chart.part("tooltip");
  tooltip.replaceChildren(element("h3", {}, details.title), element("dl", {}, details.facts.flatMap(factNodes)));
  if (hint) tooltip.append(element("p", { className: "aside" }, hint));
  tooltip.hidden = false;
  const origin = chart.surface.getBoundingClientRect();
  const { clientWidth, clientHeight } = document.documentElement;
  const beside = (at, size, room) => clamp(at + 16 + size <= room ? at + 16 : at - 16 - size, 4, room - size - 4);
  tooltip.style.left = `${beside(origin.left + x, tooltip.offsetWidth, clientWidth)}px`;
  tooltip.style.top = `${beside(origin.top + y, tooltip.offsetHeight, clientHeight)}px`;
  return details;
}

function frameStep(cursor, { x, y, width, height }) {
  Object.assign(cursor.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` });
  cursor.hidden = false;
}
