// The chart by keyboard: a cursor that goes from step to step, and is read out.

import { hideTooltip, showTooltip } from "./tooltip.js";

export function wireKeyboard(chart) {
  let cursor = null; // {run, step}
  const stopsIn = (row) =>
    row.runs.flatMap((run) => run.steps.filter((step) => step.matches).map((step) => ({ run, step })));
  const nearest = (stops, time) =>
    stops.reduce((one, other) => (Math.abs(other.step.start - time) < Math.abs(one.step.start - time) ? other : one));

  function acrossRows(direction) {
    const { rows, from, followed, runOf } = chart.view;
    const first = followed?.steps[0];
    if (!cursor && first) return moveTo({ run: runOf.get(first), step: first });
    let index = cursor ? rows.indexOf(cursor.run.row) + direction : rows.indexOf(chart.scene.visibleRows[0]);
    for (; rows[index]; index += cursor ? direction : 1) {
      const stops = stopsIn(rows[index]);
      if (stops.length) return moveTo(nearest(stops, cursor?.step.start ?? from));
    }
  }

  function alongRow(direction) {
    if (!cursor) return acrossRows(1);
    const stops = stopsIn(cursor.run.row);
    moveTo(stops[stops.findIndex(({ step }) => step === cursor.step) + direction] ?? cursor);
  }

  function moveTo(stop) {
    cursor = stop;
    chart.announce("point", { step: stop.step });
    const { from, to } = chart.view;
    if (stop.step.start < from || stop.step.start >= to) chart.pan(stop.step.start - (from + to) / 2);
    chart.scrollTo(stop.run.row);
    chart.draw();
    const { x, y, width, height } = chart.scene.rectangle(stop);
    const { title, facts } = showTooltip(chart, stop, x + Math.min(width, 40), y + height / 2);
    chart.part("spoken").textContent = [title, ...facts.map(([name, text]) => `${name}: ${text}`)].join(". ");
  }

  function zoom(factor) {
    chart.zoom(factor, cursor?.step.start);
    if (cursor) moveTo(cursor);
  }

  function forget() {
    cursor = null;
    hideTooltip(chart);
  }

  function pan(direction) {
    forget();
    chart.pan((direction * (chart.view.to - chart.view.from)) / 4);
  }

  const actions = {
    ArrowLeft: (event) => (event.shiftKey ? pan(-1) : alongRow(-1)),
    ArrowRight: (event) => (event.shiftKey ? pan(1) : alongRow(1)),
    ArrowUp: () => acrossRows(-1),
    ArrowDown: () => acrossRows(1),
    Enter: () => cursor && chart.follow(cursor.step.order === chart.view.followed ? null : cursor.step.order),
    "+": () => zoom(2),
    "=": () => zoom(2),
    "-": () => zoom(0.5),
    0: () => {
      forget();
      chart.show(...chart.home);
    },
  };
  chart.scroller.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key](event);
  });
  chart.scroller.addEventListener("blur", forget);
  chart.addEventListener("follow", () => hideTooltip(chart)); // the rows may move
  addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    forget();
    chart.follow(null);
  }, { signal: chart.signal });
}
