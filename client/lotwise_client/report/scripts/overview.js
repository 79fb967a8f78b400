// The strip under the chart: how much is running over the whole plan, and which part is in view.

import { clamp, freshContext } from "./dom.js";
import { Pen } from "./pen.js";

export function wireOverview(chart) {
  const strip = chart.part("overview");
  const [first, last] = chart.home;
  let drawnWidth = 0;
  chart.addEventListener("filter", () => (drawnWidth = 0));
  chart.addEventListener("draw", () => {
    const { left, width, from, to } = chart.scene;
    if (drawnWidth !== width - left) {
      drawnWidth = width - left;
      Object.assign(strip.style, { marginLeft: `${left}px`, width: `${drawnWidth}px` });
      paintActivity(strip, chart, drawnWidth);
    }
    const percent = (time) => `${clamp((100 * time) / (last - first), 0, 100)}%`;
    Object.assign(chart.part("window").style, { left: percent(from - first), right: percent(last - to) });
  });
  const centre = (event) => {
    const { left, width } = strip.getBoundingClientRect();
    chart.pan(first + ((event.clientX - left) / width) * (last - first) - (chart.view.from + chart.view.to) / 2);
  };
  strip.addEventListener("pointerdown", (event) => {
    strip.setPointerCapture(event.pointerId);
    centre(event);
  });
  strip.addEventListener("pointermove", (event) => strip.hasPointerCapture(event.pointerId) && centre(event));
}

function paintActivity(strip, { plan, home: [first, last] }, width) {
  const column = (time) => clamp(Math.floor(((time - first) / (last - first)) * width), 0, width - 1);
  const running = new Float64Array(width + 1);
  for (const step of plan.steps) {
    if (!step.matches) continue;
    running[column(step.start)] += 1;
    running[Math.max(column(step.end), column(step.start) + 1)] -= 1;
  }
  for (let x = 1; x < width; x++) running[x] += running[x - 1];
  const height = strip.clientHeight;
  const scale = (height - 4) / Math.max(1, ...running);
  const pen = new Pen(freshContext(strip.firstElementChild, width, height));
  for (let x = 0; x < width; x++) pen.box(x, height - running[x] * scale, 1, running[x] * scale, "#c3d2e0");
}
