// The panel under the chart: the followed order's pegs, and its way through the shop, step by step.

import { orderDetails } from "./details.js";
import { counted, element, labelledTable, tableRow } from "./dom.js";
import { peopleOf } from "./model.js";
import { ordersFor } from "./pegs.js";
import { factNodes } from "./tooltip.js";

const MOST_STEPS_LISTED = 1000;
const MOST_PEGS_LISTED = 1000;

export function wireFollowed(chart) {
  const panel = chart.part("followed");
  chart.addEventListener("follow", () => {
    const order = chart.view.followed;
    if (panel.contains(document.activeElement)) chart.scroller.focus({ preventScroll: true });
    panel.hidden = !order;
    panel.replaceChildren(...(order ? panelParts(chart, order) : []));
    panel.scrollTop = 0;
    if (order) chart.part("spoken").textContent = `Following ${order.id}.`;
  });
  wireLinks(chart, panel);
}

/** Makes the buttons of orders and demands within an element show them in the chart. */
export function wireLinks(chart, area) {
  area.addEventListener("click", ({ target }) => {
    const order = chart.plan.orders[target.closest("[data-follow]")?.dataset.follow];
    const demand = chart.plan.demands[target.closest("[data-demand]")?.dataset.demand];
    if (order) {
      chart.follow(order);
      chart.zoomTo(order);
    } else if (demand) {
      chart.filter(demand.id, false);
      const [first, ...others] = ordersFor([demand]);
      if (first) chart.zoomTo(first, others, demand.due);
    } else {
      return;
    }
    chart.scroller.focus({ preventScroll: true });
    chart.root.scrollIntoView();
  }, { signal: chart.signal });
}

function panelParts(chart, order) {
  const { title, facts } = orderDetails(order, chart.plan.clock);
  const action = (text, onclick) => element("div", { className: "buttons" }, element("button", { onclick }, text));
  const related = [["Made from", order.components], ["Goes into", order.assemblies]]
    .filter(([, orders]) => orders.length)
    .map(([name, orders]) => [name, orders.map(orderButton)]);
  const unlisted = order.steps.length - MOST_STEPS_LISTED;
  return [
    element("header", {}, [
      element("h3", {}, title),
      action("Zoom to order", () => chart.zoomTo(order)),
      action("Stop following", () => chart.follow(null)),
    ]),
    element("dl", {}, [...facts, ...related].map((fact) => element("div", {}, factNodes(fact)))),
    element("div", { className: "scroll runs" }, stepTable(order, chart.plan.clock)),
    unlisted > 0 ? element("p", { className: "aside" }, `The chart has ${counted(unlisted, "more step")}.`) : "",
    element("div", { className: "pegs" }, [
      pegTable("Takes", "From", order.inputs, (peg) => (peg.source ? orderButton(peg.source) : peg.sourceName), chart.plan.clock),
      pegTable("Gives", "To", order.outputs, ({ taker }) => (taker.isDemand ? demandButton : orderButton)(taker), chart.plan.clock),
    ]),
  ];
}

export function orderButton(order) {
  const button = element("button", { className: "link" }, order.id);
  button.dataset.follow = order.index;
  return button;
}

function demandButton(demand) {
  const button = element("button", { className: "link" }, demand.id);
  button.dataset.demand = demand.index;
  return button;
}

function pegTable(verb, end, pegs, otherEnd, clock) {
  if (!pegs.length) return "";
  const remark = ({ holdsUp, tooLate }) =>
    holdsUp ? element("small", {}, " waited for") : tooLate ? element("span", { className: "late" }, "late") : "";
  const rows = pegs.slice(0, MOST_PEGS_LISTED).map((peg) =>
    tableRow("td", [peg.item, peg.amount, [otherEnd(peg), " ", remark(peg)], clock.instant(peg.available), clock.instant(peg.needed)]));
  const unlisted = pegs.length - MOST_PEGS_LISTED;
  return element("div", { className: "scroll" }, [
    labelledTable([verb, "Quantity", end, "There by", "Needed"], rows),
    unlisted > 0 ? element("p", { className: "aside" }, `The plan’s workbook has ${counted(unlisted, "more peg")}.`) : "",
  ]);
}

function stepTable(order, clock) {
  const staffed = order.steps.some((step) => step.staff.length);
  const rows = order.steps.slice(0, MOST_STEPS_LISTED).map((step) => {
    const before = step.batch.steps[step.batch.steps.indexOf(step) - 1];
    return tableRow("td", [
      step.batch.id,
      step.batch.size.toLocaleString("en"),
      step.operation,
      step.machine.id,
      clock.duration(step.start - (before?.end ?? step.batch.start)),
      step.setupStart < step.start ? clock.instant(step.setupStart) : "",
      clock.instant(step.start),
      clock.instant(step.end),
      ...(staffed ? [peopleOf(step).join(", ")] : []),
    ]);
  });
  const headings = ["Batch", "Size", "Operation", "Machine", "Wait and move", "Setup from", "Start", "End"];
  if (staffed) headings.push("Staff");
  return labelledTable(headings, rows);
}
