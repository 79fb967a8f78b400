// The chart on the screen: what it shows, and the ways to change that. It says so with "draw", "filter", "rows"
// and "follow" events.

import { byId, clamp, freshContext } from "./dom.js";
import { applyFilter } from "./model.js";
import { paintScene, titleWidthOf } from "./paint.js";
import { machineRows, orderRows, stackRows } from "./rows.js";
import { Scene } from "./scene.js";

export class Chart extends EventTarget {
  #layouts = new Map();
  #frame = 0;

  constructor(plan) {
    super();
    this.plan = plan;
    this.scroller = byId("chart");
    this.surface = byId("chart-view");
    this.matches = applyFilter(plan, "", false);
    this.filtered = false;
    this.view = { plan, followed: null };
    this.home = this.#padded(...this.#workAndNearDues());
    const [first, last] = this.#padded(...plan.extent);
    this.limits = [Math.min(first, this.home[0]), Math.max(last, this.home[1])];
    this.show(...this.home);
    this.showRows(false);
    this.scroller.addEventListener("scroll", () => this.#drawSoon());
    addEventListener("resize", () => this.#drawSoon());
    new ResizeObserver(() => this.#drawSoon()).observe(this.scroller);
  }

  showRows(byOrder) {
    if (!this.#layouts.has(byOrder)) {
      const rows = byOrder ? orderRows(this.plan) : machineRows(this.plan);
      const runOf = new Map(rows.flatMap((row) => row.runs.flatMap((run) => run.steps.map((step) => [step, run]))));
      this.#layouts.set(byOrder, { allRows: rows, runOf, titleWidth: titleWidthOf(rows) });
    }
    Object.assign(this.view, { byOrder }, this.#layouts.get(byOrder));
    this.#arrange();
    const inView = (row) => !byOrder || row.runs.some((run) => run.to >= this.view.from);
    this.scroller.scrollTop = this.view.rows.find(inView)?.top ?? 0;
    if (this.view.followed) this.#scrollToOrder(this.view.followed);
    this.dispatchEvent(new Event("rows"));
  }

  filter(query, lateOnly) {
    this.matches = applyFilter(this.plan, query, lateOnly);
    this.filtered = Boolean(query.trim()) || lateOnly;
    this.follow(null);
    this.dispatchEvent(new Event("filter"));
  }

  follow(order) {
    this.view.followed = order;
    this.#arrange();
    this.dispatchEvent(new Event("follow"));
  }

  /** Zooms to an order's work and its due date, or to several orders' work and another date. */
  zoomTo(order, others = [], due = order.due ?? order.needDate) {
    const orders = [order, ...others];
    const times = orders.flatMap(({ batches }) => batches).flatMap((batch) => [batch.start, batch.end]);
    for (const step of orders.flatMap(({ steps }) => steps)) times.push(step.setupStart, step.end);
    if (due !== null) times.push(due);
    times.sort((one, other) => one - other);
    if (times.length > 1) this.show(...this.#padded(times[0], times.at(-1), 0.06));
    this.#scrollToOrder(order);
  }

  show(from, to) {
    const [first, last] = this.limits;
    const length = Math.min(to - from, last - first);
    this.view.from = clamp(from, first, last - length);
    this.view.to = this.view.from + length;
    this.#drawSoon();
  }

  pan(time) {
    this.show(this.view.from + time, this.view.to + time);
  }

  /** A factor above 1 zooms in. The time `around` stays where it is. */
  zoom(factor, around = (this.view.from + this.view.to) / 2) {
    const { from, to } = this.view;
    const scale = Math.max(1 / factor, this.plan.clock.shortestView / (to - from));
    this.show(around - (around - from) * scale, around + (to - around) * scale);
  }

  scrollTo(row) {
    const room = this.scroller.clientHeight - Scene.headHeight(this.view);
    this.scroller.scrollTop = clamp(this.scroller.scrollTop, row.top + row.height - room, row.top);
  }

  draw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    const { clientWidth, clientHeight, scrollTop } = this.scroller;
    if (!clientWidth) return; // hidden, as it is on paper
    this.scene = new Scene(this.view, clientWidth, clientHeight, Math.round(scrollTop));
    paintScene(freshContext(this.surface.firstElementChild, clientWidth, clientHeight), this.scene);
    this.dispatchEvent(new Event("draw"));
  }

  #drawSoon() {
    this.#frame ||= requestAnimationFrame(() => this.draw());
  }

  #arrange() {
    const { view } = this;
    const followed = new Set(view.followed ? [view.followed, ...view.followed.demands] : []);
    const listed = (each) => each.matches || followed.has(each);
    view.rows = view.allRows.filter((row) => !row.order || listed(row.order));
    view.dues = view.byOrder ? [] : this.plan.dated.filter(listed);
    view.namedDues = view.followed ? view.dues.filter((each) => followed.has(each)) : view.dues;
    const height = Scene.headHeight(view) + (stackRows(view.rows) || 48);
    byId("chart-rows").style.height = `${height}px`;
    this.#drawSoon();
  }

  #scrollToOrder(order) {
    const row = this.view.rows.find((each) => each.order === order || each.machine === order.steps[0]?.machine);
    if (row) this.scrollTo(row);
  }

  /** A due date far from the work would squeeze it into a corner. */
  #workAndNearDues() {
    const [first, last] = this.plan.work;
    const reach = (last - first) / 3;
    const near = [...this.plan.orders, ...this.plan.demands].filter(({ due }) => due !== null && due >= first - reach && due <= last + reach);
    return near.reduce(([from, to], { due }) => [Math.min(from, due), Math.max(to, due)], [first, last]);
  }

  #padded(from, to, share = 0.012) {
    const margin = Math.max((to - from) * share, (this.plan.clock.shortestView - (to - from)) / 2);
    return [from - margin, to + margin];
  }
}
