// The controls above the chart, and the lines that say what it shows.

import { clamp, counted } from "./dom.js";
import { legendItems } from "./legend.js";

export function wireToolbar(chart) {
  const switches = [...chart.root.querySelectorAll("[data-rows]")];
  const reflectRows = () => {
    const { byOrder } = chart.view;
    for (const button of switches) button.setAttribute("aria-pressed", (button.dataset.rows === "order") === byOrder);
    chart.part("legend").replaceChildren(...legendItems(chart.view));
    chart.part("order-colours").checked = !chart.view.byState;
  };
  for (const button of switches) button.onclick = () => chart.showRows(button.dataset.rows === "order");
  chart.addEventListener("rows", reflectRows);
  reflectRows();

  chart.part("order-colours").onchange = ({ target }) => chart.colourByState(!target.checked);
  chart.part("zoom-in").onclick = () => chart.zoom(2);
  chart.part("zoom-out").onclick = () => chart.zoom(0.5);
  chart.part("zoom-fit").onclick = () => chart.show(...chart.home);
  chart.part("print").onclick = () => print();
  chart.addEventListener("draw", () => {
    const { clock, extent } = chart.plan;
    const { from, to } = chart.view;
    const grain = clock.grain(to - from);
    const edge = (time) => clamp(Math.round(time / grain) * grain, ...extent);
    chart.part("showing").textContent = clock.range(edge(from), edge(to));
  });
  wireSearch(chart);
}

function wireSearch(chart) {
  const [search, lateOnly] = [chart.part("search"), chart.part("late-only")];
  search.oninput = lateOnly.onchange = () => chart.filter(search.value, lateOnly.checked);
  chart.addEventListener("filter", () => {
    if (search.value !== chart.query) search.value = chart.query;
    lateOnly.checked = chart.lateOnly;
    const found = `${chart.matches.length.toLocaleString("en")} of ${counted(chart.plan.orders.length, "order")}`;
    chart.part("found").value = chart.filtered ? found : "";
  });
  search.onkeydown = (event) => {
    const { matches } = chart;
    if (event.key !== "Enter" || !matches.length) return;
    const next = matches[(matches.indexOf(chart.view.followed) + 1) % matches.length];
    chart.follow(next);
    chart.zoomTo(next);
  };
}
