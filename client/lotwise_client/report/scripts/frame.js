// The elements of a chart. The other modules find them with `chart.part(id)`.

import { element, tag } from "./dom.js";

const button = (id, text, label) => tag("button", { type: "button", id, ...(label && { "aria-label": label }) }, text);
const checkbox = (id, text, wanted) =>
  element("label", { hidden: !wanted }, [tag("input", { id, type: "checkbox", autocomplete: "off" }), ` ${text}`]);
const key = (name) => tag("kbd", {}, name);

export function chartFrame(plan, title) {
  const surface = tag("div", { id: "chart-view" }, [tag("canvas"), tag("div", { id: "cursor", hidden: "" })]);
  const scroller = { id: "chart", tabindex: 0, role: "application", "aria-label": "Gantt chart", "aria-describedby": "keys" };
  return [
    tag("header", {}, [tag("h2", {}, title), toolbar(plan)]),
    tag("div", scroller, tag("div", { id: "chart-rows" }, surface)),
    tag("div", { id: "overview", "aria-hidden": true }, [tag("canvas"), tag("div", { id: "window" })]),
    tag("div", { id: "sheets" }),
    tag("footer", {}, [tag("ul", { id: "legend", "aria-label": "Legend" }), tag("p", { id: "showing" })]),
    tag("p", { id: "keys" }, [
      tag("span", { class: "by-touch" }, "Tap a run for its details, and again to follow its order. Drag to pan, pinch to zoom."),
      tag("span", { class: "by-mouse" }, [
        ...["Click a run to follow its order. Drag to pan, ", key("Ctrl"), " + wheel to zoom. Keys: arrows go from run to run, "],
        ...[key("Enter"), " follows, ", key("+"), " ", key("−"), " zoom, ", key("Esc"), " clears."],
      ]),
    ]),
    tag("div", { id: "followed", role: "region", "aria-label": "The order being followed", hidden: "" }),
    tag("div", { id: "tooltip", role: "tooltip", hidden: "" }),
    tag("p", { id: "spoken", class: "unseen", "aria-live": "polite" }),
  ];
}

function toolbar({ orders, demands, people, isReplan }) {
  const rows = (name) => tag("button", { type: "button", "data-rows": name }, `By ${name}`);
  const things = demands.length ? "a demand, order or machine" : `an order, ${people.length ? "machine or person" : "product or machine"}`;
  return tag("div", { class: "toolbar" }, [
    tag("div", { class: "buttons", role: "group", "aria-label": "Rows" }, [rows("machine"), rows("order")]),
    tag("input", { id: "search", type: "search", placeholder: `Find ${things}`, "aria-label": "Search", autocomplete: "off" }),
    checkbox("late-only", "Late only", [...orders, ...demands].some(({ lateness }) => lateness > 0)),
    checkbox("order-colours", "Colour by order", isReplan),
    tag("output", { id: "found" }),
    tag("div", { class: "buttons zoom", role: "group", "aria-label": "Zoom" }, [
      button("zoom-out", "−", "Zoom out"),
      button("zoom-in", "+", "Zoom in"),
      button("zoom-fit", "Whole plan"),
    ]),
    tag("div", { class: "buttons" }, button("print", "Print")),
  ]);
}
