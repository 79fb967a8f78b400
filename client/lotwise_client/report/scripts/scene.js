// What one picture of the chart shows, and where things are in it. The screen and each printed sheet have one.

import { clamp, firstIndex } from "./dom.js";
import { lastSupplierOf } from "./pegs.js";
import { boxOf } from "./rows.js";

const REACH = 4; // how near to a thin bar the pointer must be, in pixels
export const DUE_STRIP = 24;

export class Scene {
  /** `view` has plan, rows, byOrder, from, to, followed, dues, namedDues, titleWidth, allRows, byState and foundMachine. */
  constructor(view, width, height, scroll) {
    Object.assign(this, view, { width, height, scroll });
    this.left = Math.round(Math.min(view.titleWidth, width * 0.3));
    this.perPixel = (this.to - this.from) / (width - this.left);
    // Where most runs are a pixel or two wide, colours by order would be noise.
    this.crowded = view.plan.orders.length > 40 && view.plan.meanRun < 5 * this.perPixel;
    this.top = Scene.headHeight(view);
    this.axisHeight = this.top - (view.dues.length ? DUE_STRIP : 0);
    const { rows } = this;
    const first = firstIndex(rows.length, (index) => rows[index].top + rows[index].height > scroll);
    this.visibleRows = rows.slice(first, firstIndex(rows.length, (index) => this.y(rows[index]) >= height));
  }

  static headHeight({ plan, dues }) {
    return (plan.clock.title ? 26 : 44) + (dues.length ? DUE_STRIP : 0);
  }

  /** Kept near the picture: a canvas draws badly far outside itself. */
  x(time) {
    return clamp(this.left + (time - this.from) / this.perPixel, -5000, this.width + 5000);
  }

  y(row) {
    return this.top + row.top - this.scroll;
  }

  timeAt(x) {
    return this.from + (x - this.left) * this.perPixel;
  }

  shows(run) {
    return Math.max(run.to, run.heldUntil) >= this.from && run.from <= this.to;
  }

  stands(step) {
    return this.followed ? step.order === this.followed : step.matches;
  }

  rectangle({ run, step }) {
    const { top, height } = boxOf(run, step);
    const from = this.byOrder ? Math.min(step.start, step.end) : run.from;
    const x = Math.max(this.x(from), this.left);
    return { x, y: this.y(run.row) + top, width: Math.max(2, Math.min(this.x(run.to), this.width) - x), height };
  }

  rowAt(y) {
    return this.visibleRows.find((row) => y < this.y(row) + row.height);
  }

  /** What lies at a point: {run, step}, {order}, {demand, order}, {machine}, {machine, closedAt} or null. */
  pick(x, y, reach = REACH) {
    if (y < this.top) return y >= this.axisHeight && x >= this.left ? this.#pickDue(this.dues, x) : null;
    const row = this.rowAt(y);
    if (!row) return null;
    if (x < this.left) return row.order ? { order: row.order } : { machine: row.machine };
    const found = this.#pickRun(row, x, y - this.y(row), reach);
    return found ?? (row.order ? this.#pickDue([row.order, ...row.order.demands], x) : { machine: row.machine, closedAt: this.timeAt(x) });
  }

  #pickDue(orders, x) {
    const distance = (order) => (order.due === null ? Infinity : Math.abs(this.x(order.due) - x));
    const near = orders.filter((order) => distance(order) <= 2 * REACH);
    if (!near.length) return null;
    // Many demands share a date, and their mark is for those that miss it.
    const rank = (each) => distance(each) - (each.isDemand && each.lateness > 0 ? 0.01 : 0);
    const best = near.reduce((one, other) => (rank(other) < rank(one) ? other : one));
    return best.isDemand ? { demand: best, order: lastSupplierOf(best) } : { order: best };
  }

  #pickRun(row, x, y, reach) {
    const laneWithin = (margin) => row.lanes.find(({ top, height }) => y >= top - margin && y <= top + height + margin);
    const lane = laneWithin(1) ?? laneWithin(reach - REACH);
    let [best, least] = [null, reach];
    for (const run of lane?.runs ?? []) {
      const outside = (from, to) => Math.max(0, this.x(from) - x, x - this.x(to));
      // A run itself wins over a setup that lies under it.
      const distance = Math.min(outside(run.steps[0].start, run.to), outside(run.from, run.heldUntil) + 0.1);
      if (distance < least) [best, least] = [run, distance];
    }
    if (!best) return null;
    const member = Math.floor(((y - lane.top) / lane.height) * best.steps.length);
    return { run: best, step: best.steps[clamp(member, 0, best.steps.length - 1)] };
  }
}
