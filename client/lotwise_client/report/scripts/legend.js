// The legend: only the symbols that this plan uses.

import { element, freshContext } from "./dom.js";
import { pausedTime, waitsForRun } from "./model.js";
import { INK, Pen, STATE_COLOURS, colourOf } from "./pen.js";

export function legendItems({ plan, byOrder, byState }) {
  const any = (test) => plan.steps.some(test);
  const anyClosed = plan.machines.some(({ closed }) => closed.length);
  const run = (pen, width = 22) => pen.box(0, 1, width, 12, byState ? STATE_COLOURS.unchanged : colourOf(0));
  const inState = (name, state) => [name, any((step) => step.state === state), (pen) => {
    pen.box(0, 1, 22, 12, byState || state === "done" ? STATE_COLOURS[state ?? "unchanged"] : colourOf(0));
    pen.stateMark(state, 0, 1, 22, 12);
  }];
  const states = { Done: "done", Running: "running", Frozen: "frozen", "Moved or resized": "moved", New: "new" };
  const symbols = [
    byState ? inState("Unchanged", null) : ["Run", true, run],
    ...Object.entries(states).map(([name, state]) => inState(name, state)),
    ["Setup", any((step) => step.setupStart < step.setupEnd), (pen) => pen.box(0, 1, 22, 12, pen.hatch)],
    ["Set up, waiting", any(waitsForRun), (pen) => pen.waitMark(0, 1, 22, 12, INK.muted)],
    ["Inspection", any((step) => step.processingEnd < step.end), (pen) => {
      run(pen);
      pen.box(0, 1, 22, 12, pen.dots);
    }],
    ["Closed", !byOrder && anyClosed, (pen) => pen.box(0, 0, 22, 14, INK.closed)],
    ["Frozen time", plan.frozenUntil > plan.now, (pen) => pen.box(0, 0, 22, 14, INK.frozen)],
    ["Paused", any((step) => pausedTime(step) > 0), (pen) => {
      pen.band(0, 1, 22, 12, colourOf(0));
      for (const x of [0, 17]) pen.box(x, 1, 5, 12, colourOf(0));
    }],
    ["Shared load", !byOrder && any((step) => step.members), (pen) => {
      for (const index of [0, 1]) pen.box(0, 1 + 6.5 * index, 22, 5.5, colourOf(index));
      pen.outline(0.5, 1.5, 21, 11, INK.text);
    }],
    ["Blocks its machine", any((step) => step.heldUntil > step.end), (pen) => {
      pen.band(0, 1, 22, 12, INK.text);
      run(pen, 8);
    }],
    ["Waits or moves", byOrder, (pen) => pen.box(0, 7, 22, 1, INK.faint)],
    ["Due date met", plan.dated.some(({ lateness }) => !lateness), (pen) => pen.due(15, 7, false)],
    ["Due date missed", plan.dated.some(({ lateness }) => lateness), (pen) => pen.due(15, 7, true)],
    ["Run of a late order", any((step) => step.order.late), (pen) => {
      run(pen);
      pen.lateMark(0, 1, 22, 12);
    }],
    ["Breaks a rule", any((step) => step.violations), (pen) => pen.brokenMark(2, 2, 18, 10)],
  ];
  return symbols.filter(([, used]) => used).map(([name, , draw]) => {
    const canvas = element("canvas");
    draw(new Pen(freshContext(canvas, 22, 14, Math.max(2, devicePixelRatio))));
    return element("li", {}, [canvas, name]);
  });
}
