// Mouse, pen and touch: hover, click, drag and wheel.

import { hideTooltip, showTooltip } from "./tooltip.js";

const DRAG = 4; // a press that moves fewer pixels is a click

export function wirePointer(chart) {
  const { surface, scroller } = chart;
  let press = null;
  const pointOf = (event) => {
    const { left, top } = surface.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const orderOf = (target) => target?.step?.order ?? target?.order ?? null;
  const hover = (event) => {
    const target = chart.scene.pick(...pointOf(event));
    surface.classList.toggle("pointing", orderOf(target) !== null);
    showTooltip(chart, target, ...pointOf(event));
  };

  surface.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    press = { x: event.clientX, y: event.clientY, from: chart.view.from, scroll: scroller.scrollTop, dragged: false };
    surface.setPointerCapture(event.pointerId);
  });
  surface.addEventListener("pointermove", (event) => {
    if (!press) return hover(event);
    const [across, down] = [event.clientX - press.x, event.clientY - press.y];
    press.dragged ||= Math.hypot(across, down) >= DRAG;
    if (!press.dragged) return;
    hideTooltip();
    chart.pan(press.from - across * chart.scene.perPixel - chart.view.from);
    scroller.scrollTop = press.scroll - down;
  });
  surface.addEventListener("pointerup", (event) => {
    if (press && !press.dragged) {
      const order = orderOf(chart.scene.pick(...pointOf(event)));
      chart.follow(order === chart.view.followed ? null : order);
    }
    press = null;
  });
  surface.addEventListener("pointercancel", () => (press = null));
  surface.addEventListener("pointerleave", hideTooltip);
  surface.addEventListener("wheel", (event) => turnWheel(chart, event, pointOf(event)[0]), { passive: false });
  addEventListener("wheel", hideTooltip, { passive: true });
}

/** The plain wheel is left to scroll. A pinch on a touchpad comes as the wheel with Ctrl. */
function turnWheel(chart, event, x) {
  const pixels = event.deltaMode ? 30 : 1;
  const { scene } = chart;
  if (event.ctrlKey || event.metaKey) {
    chart.zoom(Math.exp(-event.deltaY * pixels * 0.003), scene.timeAt(Math.max(x, scene.left)));
  } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    chart.pan((event.deltaX || event.deltaY) * pixels * scene.perPixel);
  } else {
    return;
  }
  event.preventDefault();
}
