// The chart on the screen: what it shows, and the ways to change that. It says so with "draw", "filter", "rows"
// and "follow" events. A click, a tap or a key on a run adds "point", and pointer.js "grab", "drag" and "drop".

import { clamp, freshContext } from "./dom.js";
import { applyFilter, findMachine } from "./model.js";
import { paintScene, titleWidthOf } from "./paint.js";
import { machineRows, orderRows, stackRows } from "./rows.js";
import { Scene } from "./scene.js";

export class Chart extends EventTarget {
  #layouts = new Map();
  #frame = 0;
  #life = new AbortController();
  #resizing = new ResizeObserver(() => this.#drawSoon());
  #scrollOfAllRows = null; // while only the followed order's machines are shown

  constructor(root, plan) {
    super();
    Object.assign(this, { root, plan, query: "", lateOnly: false });
    this.signal = this.#life.signal; // for listeners outside the chart's own elements
    this.scroller = this.part("chart");
    this.surface = this.part("chart-view");
    this.matches = applyFilter(plan, "", false);
    this.filtered = false;
    this.view = { plan, followed: null, foundMachine: null, byState: plan.isReplan };
    this.home = this.#padded(...this.#workAndNearDues());
    const [first, last] = this.#padded(...plan.extent);
    this.limits = [Math.min(first, this.home[0]), Math.max(last, this.home[1])];
    this.show(...this.home);
    this.showRows(false);
    this.scroller.addEventListener("scroll", () => this.#drawSoon());
    addEventListener("resize", () => this.#drawSoon(), { signal: this.signal });
    this.#resizing.observe(this.scroller);
  }

  part(id) {
    return this.root.querySelector(`[id="${id}"]`);
  }

  /** Sends an event, and says whether no listener has cancelled it. */
  announce(type, detail) {
    return this.dispatchEvent(new CustomEvent(type, { detail, cancelable: true }));
  }

  destroy() {
    this.#life.abort();
    this.#resizing.disconnect();
    cancelAnimationFrame(this.#frame);
    this.root.classList.remove("following");
    this.root.replaceChildren();
    delete this.root.chart;
  }

  /** What the reader has chosen, in a form that another plan's chart can take over. */
  settings() {
    const { query, lateOnly, view: { from, to, byOrder, byState, followed } } = this;
    const times = from === this.home[0] && to === this.home[1] ? null : [from, to];
    const orderColours = this.plan.isReplan && !byState;
    return { query, lateOnly, times, byOrder, orderColours, followed: followed?.id, scroll: this.scroller.scrollTop };
  }

  restore({ query, lateOnly, times, byOrder, orderColours, followed, scroll }) {
    this.view.byState = this.plan.isReplan && !orderColours;
    this.showRows(byOrder);
    this.filter(query, lateOnly && !this.part("late-only").parentElement.hidden);
    this.follow(this.plan.orders.find(({ id }) => id === followed) ?? null);
    this.show(...(times ?? this.home));
    this.scroller.scrollTop = scroll;
  }

  colourByState(byState) {
    this.view.byState = byState;
    this.#drawSoon();
    this.announce("rows");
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
    this.announce("rows");
  }

  filter(query, lateOnly) {
    this.matches = applyFilter(this.plan, query, lateOnly);
    Object.assign(this, { query, lateOnly, filtered: Boolean(query.trim()) || lateOnly });
    this.view.foundMachine = findMachine(this.plan, query);
    this.follow(null);
    this.announce("filter");
    if (query.trim()) this.#revealFound();
  }

  follow(order) {
    this.view.followed = order;
    this.root.classList.toggle("following", Boolean(order));
    this.announce("follow"); // first, since the panel takes room from the rows
    this.#arrange();
    if (!order) return;
    if (this.view.byOrder) this.#scrollToOrder(order);
    this.root.scrollIntoView({ block: "nearest" });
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
    this.announce("draw");
  }

  #drawSoon() {
    if (!this.signal.aborted) this.#frame ||= requestAnimationFrame(() => this.draw());
  }

  #arrange() {
    const { view } = this;
    const followed = new Set(view.followed ? [view.followed, ...view.followed.demands] : []);
    const listed = (each) => each.matches || followed.has(each);
    view.rows = view.allRows.filter((row) => !row.order || listed(row.order));
    view.dues = view.byOrder ? [] : this.plan.dated.filter(listed);
    view.namedDues = view.followed ? view.dues.filter((each) => followed.has(each)) : view.dues;
    const scroll = this.#scrollOfAllRows ?? this.scroller.scrollTop;
    const height = this.#stack();
    if (view.followed?.steps.length && !view.byOrder && height > this.scroller.clientHeight) {
      const used = new Set(view.followed.steps.map(({ machine }) => machine)); // so that its runs are in view
      view.rows = view.rows.filter(({ machine }) => used.has(machine));
      this.#stack();
      this.#scrollOfAllRows = scroll;
    } else if (this.#scrollOfAllRows !== null) {
      [this.scroller.scrollTop, this.#scrollOfAllRows] = [scroll, null];
    }
    this.#drawSoon();
  }

  #stack() {
    const height = Scene.headHeight(this.view) + (stackRows(this.view.rows) || 48);
    this.part("chart-rows").style.height = `${height}px`;
    return height;
  }

  /** Brings the machine that the search names into view, or else the first row that has a match. */
  #revealFound() {
    const { rows, foundMachine, from, to } = this.view;
    const found = ({ runs }) => runs.filter(({ steps }) => steps.some(({ matches }) => matches));
    const row = rows.find(({ machine }) => machine && machine === foundMachine) ?? rows.find((each) => found(each).length);
    if (!row) return;
    const runs = found(row);
    if (runs.length && !runs.some((run) => run.to >= from && run.from <= to)) this.pan(runs[0].from - (from + to) / 2);
    this.scrollTo(row);
    const bottom = this.scroller.getBoundingClientRect().top + Scene.headHeight(this.view) + row.top + row.height;
    if (bottom - this.scroller.scrollTop > innerHeight) this.scroller.scrollIntoView({ block: "nearest" });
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
