// On paper the chart is drawn again, finely and in page-sized sheets, for the time and the search in view.

import { counted, element, freshContext } from "./dom.js";
import { legendItems } from "./legend.js";
import { paintScene } from "./paint.js";
import { stackRows } from "./rows.js";
import { Scene } from "./scene.js";

// In the chart's own pixels. They fit A4 and Letter on their sides; the first sheet shares its page with the verdict.
const [SHEET_WIDTH, SHEET_HEIGHT, FIRST_SHEET_HEIGHT] = [1280, 790, 580];
const MOST_SHRINKING = 1.3;
const MOST_SHEETS = 60; // a browser runs out of memory for canvases

export function wirePrinting(chart) {
  const { signal } = chart;
  addEventListener("beforeprint", () => chart.part("sheets").replaceChildren(...drawSheets(chart)), { signal });
  addEventListener("afterprint", () => chart.part("sheets").replaceChildren(), { signal });
}

/** What is folded away on the screen is printed too. */
export function unfoldForPrinting() {
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open])")];
    for (const details of folded) details.open = true;
  });
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));
}

function drawSheets(chart) {
  const { view } = chart;
  const head = Scene.headHeight(view);
  const inView = (run) => run.to >= view.from && run.from <= view.to;
  const rows = view.rows.filter((row) => !row.order || !row.runs.length || row.runs.some(inView));
  // A chart that nearly fits the first page is shrunk to fit, by drawing it wider.
  const excess = (head + stackRows(rows)) / FIRST_SHEET_HEIGHT;
  const shrunk = excess > 1 && excess <= MOST_SHRINKING;
  const width = Math.round(SHEET_WIDTH * (shrunk ? excess : 1));
  const groups = shrunk ? [rows] : paginate(rows, head);
  const sheets = groups.slice(0, MOST_SHEETS).map((group, index) => {
    const height = head + group.reduce((sum, row) => sum + row.height, 0);
    const canvas = element("canvas", { className: "sheet" });
    const scene = new Scene({ ...view, rows }, width, height, group[0].top);
    paintScene(freshContext(canvas, width, height, groups.length > 10 ? 1.5 : 2.5), scene);
    const legend = element("ul", {}, legendItems(view));
    return element("figure", {}, [sheetCaption(chart, index, groups.length), canvas, legend]);
  });
  stackRows(view.rows); // back to their places on the screen
  const unprinted = groups.slice(MOST_SHEETS).flat().length;
  const note = `Not printed: ${counted(unprinted, "more row")}. Zoom in or search to print them.`;
  return unprinted ? [...sheets, element("p", {}, note)] : sheets;
}

function paginate(rows, head) {
  const groups = [];
  let room = 0;
  for (const row of rows) {
    if (row.height > room) {
      room = (groups.length ? SHEET_HEIGHT : FIRST_SHEET_HEIGHT) - head;
      groups.push([]);
    }
    groups.at(-1).push(row);
    room -= row.height;
  }
  return groups;
}

function sheetCaption(chart, index, count) {
  const [view, query] = [chart.view, chart.query.trim()];
  const notes = [
    chart.part("showing").textContent,
    query && `Search: ${query}`,
    chart.lateOnly && "Late orders only",
    view.followed && `Following ${view.followed.id}`,
    count > 1 && `Sheet ${index + 1} of ${count}`,
  ];
  const title = element("h2", {}, `Schedule by ${view.byOrder ? "order" : "machine"}`);
  return element("figcaption", {}, [title, ...notes.filter(Boolean).map((note) => element("span", {}, note))]);
}
