// The controls above the chart, and the lines that say what it shows.

import { byId, clamp, counted } from "./dom.js";
import { legendItems } from "./legend.js";
import { ordersFor } from "./pegs.js";

export function wireToolbar(chart) {
  const switches = [...document.querySelectorAll("[data-rows]")];
  const reflectRows = () => {
    const { byOrder } = chart.view;
    for (const button of switches) button.setAttribute("aria-pressed", (button.dataset.rows === "order") === byOrder);
    byId("legend").replaceChildren(...legendItems(chart.plan, byOrder));
  };
  for (const button of switches) button.onclick = () => chart.showRows(button.dataset.rows === "order");
  chart.addEventListener("rows", reflectRows);
  reflectRows();

  byId("zoom-in").onclick = () => chart.zoom(2);
  byId("zoom-out").onclick = () => chart.zoom(0.5);
  byId("zoom-fit").onclick = () => chart.show(...chart.home);
  byId("print").onclick = () => print();
  chart.addEventListener("draw", () => {
    const { clock, extent } = chart.plan;
    const { from, to } = chart.view;
    const grain = clock.grain(to - from);
    const edge = (time) => clamp(Math.round(time / grain) * grain, ...extent);
    byId("showing").textContent = clock.range(edge(from), edge(to));
  });
  wireSearch(chart);
}

function wireSearch(chart) {
  const [search, lateOnly] = [byId("search"), byId("late-only")];
  search.oninput = lateOnly.onchange = () => {
    chart.filter(search.value, lateOnly.checked);
    const found = `${chart.matches.length.toLocaleString("en")} of ${counted(chart.plan.orders.length, "order")}`;
    byId("found").value = chart.filtered ? found : "";
  };
  document.addEventListener("click", (event) => {
    const demand = chart.plan.demands[event.target.closest("[data-demand]")?.dataset.demand];
    if (!demand) return;
    [search.value, lateOnly.checked] = [demand.id, false];
    search.oninput();
    const [first, ...others] = ordersFor([demand]);
    if (first) chart.zoomTo(first, others, demand.due);
    chart.scroller.focus({ preventScroll: true });
    byId("gantt").scrollIntoView();
  });
  search.onkeydown = (event) => {
    const { matches } = chart;
    if (event.key !== "Enter" || !matches.length) return;
    const next = matches[(matches.indexOf(chart.view.followed) + 1) % matches.length];
    chart.follow(next);
    chart.zoomTo(next);
  };
}
