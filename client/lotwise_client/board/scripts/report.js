// Shows a plan. The server writes its report, and this takes the report's sections and chart data into the board.

import { tag } from "../../report/scripts/dom.js";
import { drawPlan } from "../../report/scripts/plan-chart.js";
import { wireSections } from "../../report/scripts/sections.js";
import { button, byId } from "./forms.js";

const SUMMARY = ["verdict", "conflict", "violations"];
const RUN_WIDTH = 12; // of the median run when a plan opens, in pixels
const TITLES = { gantt: "Schedule", "day-list": "Day lists", load: "Load", warnings: "Warnings" };
let [chosen, parts] = ["gantt", []];

/** Reads a report: {data, sections, warnings, figures}. The server has escaped the users' text, and a template runs nothing. */
export function readPage(html) {
  const template = document.createElement("template");
  template.innerHTML = html.slice(html.indexOf("<main>"), html.lastIndexOf('<script type="module">')); // the policy forbids the rest
  const all = (selector) => [...template.content.querySelectorAll(selector)];
  const figure = ({ dataset, children: [title, value] }) => [dataset.figure, { title: title.textContent, value: value.textContent.trim() }];
  return {
    data: JSON.parse(template.content.getElementById("gantt-data").textContent),
    sections: all("main > :not(#gantt)"),
    warnings: all("#warnings li").map(({ dataset, firstChild }) => ({ field: dataset.field, message: firstChild.textContent.trim() })),
    figures: new Map(all("[data-figure]").map(figure)),
  };
}

export function clearPage() {
  byId("gantt").chart?.destroy();
  for (const id of ["plan-name", "origin", "summary", "tabs", "sections"]) byId(id).replaceChildren();
  byId("gantt").hidden = true;
  chosen = "gantt";
}

/** Draws what `readPage` gave, and gives the chart if there is one. */
export function drawPage({ data, sections, warnings }) {
  const copies = sections.map((section) => document.importNode(section, true));
  const isSummary = ({ id }) => SUMMARY.includes(id) || (id === "warnings" && !data);
  const [root, others] = [byId("gantt"), copies.filter((each) => !isSummary(each))];
  const focused = [byId("tabs"), root].find((each) => each.contains(document.activeElement));
  for (const each of others) each.hidden = true; // or the browser lays out every table
  byId("summary").replaceChildren(...copies.filter(isSummary));
  byId("sections").replaceChildren(...others);
  byId("warnings")?.setAttribute("open", "");
  root.hidden = !data; // a hidden chart could not restore its view
  const old = root.chart;
  const chart = data ? drawPlan(root, data) : root.chart?.destroy();
  wireSections(copies, chart);
  if (chart) chooseTimes(chart, old);
  // A link in a table leads to the chart, which must be there before it zooms.
  byId("sections").addEventListener("click", showChartForLink, { capture: true });

  parts = [...(data ? [root] : []), ...others.toSorted((one, other) => (one.id === "warnings") - (other.id === "warnings"))];
  byId("tabs").replaceChildren(...parts.map(({ id }, index) => {
    const title = TITLES[id] ?? parts[index].querySelector("h2").textContent;
    return button([title, id === "warnings" ? tag("span", { class: "tag" }, `${warnings.length}`) : ""], () => showPart(id), "tab");
  }));
  showPart(parts.some(({ id }) => id === chosen) ? chosen : parts[0]?.id);
  if (focused) (focused === root ? chart?.scroller : byId("tabs").querySelector("[aria-current=true]"))?.focus({ preventScroll: true });
  return chart;
}

/** Shows one sentence in place of a plan. */
export function drawMessage(text) {
  drawPage({ data: null, sections: [tag("section", { id: "verdict", class: "card" }, tag("p", { class: "message" }, text))], warnings: [] });
}

function showChartForLink({ target }) {
  if (target.closest("[data-follow], [data-demand]") && byId("gantt").chart) showPart("gantt");
}

export function showPart(id) {
  chosen = id ?? chosen;
  parts.forEach((part, index) => {
    part.hidden = part.id !== id;
    byId("tabs").children[index].setAttribute("aria-current", part.id === id);
  });
}

/** The axis holds still from one plan to the next, and widens only if it showed all runs and now would not. */
function chooseTimes(chart, old) {
  if (!old || (old.plan.now ?? 0) !== (chart.plan.now ?? 0)) return showComingDays(chart);
  const { from, to } = old.view;
  const spanOf = ({ steps }) => steps.reduce(([first, last], step) => [Math.min(first, step.setupStart), Math.max(last, step.end)], [from, to]);
  const [[oldFirst, oldLast], [first, last]] = [spanOf(old.plan), spanOf(chart.plan)];
  if (oldFirst === from && oldLast === to) chart.show(first < from ? chart.home[0] : from, last > to ? chart.home[1] : to);
}

/** Runs must be wide enough to take hold of, so a long plan opens on its next days. */
function showComingDays(chart) {
  const { now, work, steps } = chart.plan;
  const median = Float64Array.from(steps, ({ start, end }) => end - start).sort()[steps.length >> 1];
  const [from, length] = [Math.max(now ?? 0, work[0]), (median * chart.scroller.clientWidth) / RUN_WIDTH];
  if (length > 0 && work[1] - from > 2 * length) chart.show(from - length / 30, from + length);
}
