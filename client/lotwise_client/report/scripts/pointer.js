// Mouse, pen and touch: hover, click, tap, drag, pinch and wheel.

import { hideTooltip, showTooltip } from "./tooltip.js";

// A press that moves fewer pixels is a click. A finger is less exact, and so also picks a bar from further away.
const [DRAG, FINGER] = [4, 12];

const orderOf = (target) => target?.step?.order ?? target?.order ?? null;

export function wirePointer(chart) {
  const { surface, scroller, signal } = chart;
  const fingers = new Map(); // their points, by pointer id
  let press = null;
  let clicked = null; // the point of a mouse's press that was no drag
  let tapped = null; // the step or order whose details a tap has shown
  const pointOf = (event) => {
    const { left, top } = surface.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };

  function hover(point) {
    const target = chart.scene.pick(...point);
    surface.classList.toggle("pointing", orderOf(target) !== null);
    showTooltip(chart, target, ...point);
  }

  /** With no hover, the first tap gives the details, and the second follows. */
  function tap(point) {
    const target = chart.scene.pick(...point, FINGER);
    const subject = target?.step ?? orderOf(target);
    if (subject && subject === tapped && !chart.part("tooltip").hidden) {
      hideTooltip(chart);
      return chart.follow(orderOf(target));
    }
    tapped = subject;
    if (target?.step) chart.announce("point", { step: target.step });
    showTooltip(chart, target, ...point, orderOf(target) ? "Tap it again to follow the order." : "");
  }

  function pinch(id, point) {
    const [before, other] = [fingers.get(id), [...fingers].find(([each]) => each !== id)[1]];
    const spread = ([x, y]) => Math.max(FINGER, Math.hypot(x - other[0], y - other[1]));
    const { from, to } = chart.view;
    const { left, width } = chart.scene;
    chart.zoom(spread(point) / spread(before), from + ((to - from) * Math.max(0, other[0] - left)) / (width - left));
  }

  /** A listener that cancels "grab" gets the run's "drag" and "drop" in place of a pan. */
  function drag([x, y]) {
    const [across, down] = [x - press.x, y - press.y];
    if (!press.dragged && Math.hypot(across, down) >= (press.touch ? FINGER : DRAG)) {
      press.dragged = true;
      press.grabbed = Boolean(press.step) && !chart.announce("grab", { step: press.step });
    }
    if (!press.dragged) return;
    hideTooltip(chart);
    if (press.grabbed) return chart.announce("drag", placeOf([x, y]));
    chart.pan(press.from - across * chart.scene.perPixel - chart.view.from);
    scroller.scrollTop = press.scroll - down;
  }

  function placeOf([x, y]) {
    const { step } = press;
    const start = step.start + (x - press.x) * chart.scene.perPixel;
    return { step, start, machine: chart.scene.rowAt(y)?.machine ?? step.machine };
  }

  function isOn(step, x, y) {
    const run = chart.view.runOf.get(step);
    if (!run || chart.part("tooltip").hidden) return false;
    const box = chart.scene.rectangle({ run, step });
    return Math.max(box.x - x, x - box.x - box.width, box.y - y, y - box.y - box.height) <= FINGER;
  }

  function abandon() {
    if (press?.grabbed) chart.announce("drop", null);
    press = null;
  }

  surface.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    const [[x, y], touch] = [pointOf(event), event.pointerType === "touch"];
    if (touch) fingers.set(event.pointerId, [x, y]);
    surface.setPointerCapture(event.pointerId);
    abandon();
    clicked = null;
    if (fingers.size > 1) return hideTooltip(chart);
    // A finger takes hold only of the run that it has tapped, or it could never pan a full chart.
    const step = touch ? (isOn(tapped, x, y) ? tapped : null) : chart.scene.pick(x, y)?.step;
    press = { x, y, touch, step, from: chart.view.from, scroll: scroller.scrollTop };
  });
  surface.addEventListener("pointermove", (event) => {
    const [point, isFinger] = [pointOf(event), fingers.has(event.pointerId)];
    if (isFinger && fingers.size > 1) pinch(event.pointerId, point);
    else if (press) drag(point);
    else if (!isFinger) hover(point);
    if (isFinger) fingers.set(event.pointerId, point);
  });
  surface.addEventListener("pointerup", (event) => {
    const point = pointOf(event);
    fingers.delete(event.pointerId);
    if (press?.grabbed) chart.announce("drop", placeOf(point));
    else if (press && !press.dragged && press.touch) tap(point);
    else if (press && !press.dragged) clicked = point;
    press = null;
  });
  surface.addEventListener("click", () => {
    if (!clicked) return;
    const target = chart.scene.pick(...clicked);
    const order = orderOf(target);
    if (target?.step) chart.announce("point", { step: target.step });
    if (order === chart.view.followed) return;
    hideTooltip(chart);
    chart.follow(order);
  });
  // A click that follows an order moves things, so the second of a double click would hit something else.
  const ignoreRepeat = (event) => event.detail > 1 && !event.target.closest(".toolbar") && event.stopPropagation();
  chart.root.addEventListener("click", ignoreRepeat, { capture: true, signal });
  surface.addEventListener("pointercancel", (event) => {
    fingers.delete(event.pointerId);
    abandon();
    hideTooltip(chart);
  });
  surface.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && hideTooltip(chart));
  surface.addEventListener("touchmove", (event) => (fingers.size > 1 || press?.step) && event.cancelable && event.preventDefault(), { passive: false });
  surface.addEventListener("wheel", (event) => turnWheel(chart, event, pointOf(event)[0]), { passive: false });
  addEventListener("wheel", () => hideTooltip(chart), { passive: true, signal });
  addEventListener("pointerdown", (event) => surface.contains(event.target) || hideTooltip(chart), { signal });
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
