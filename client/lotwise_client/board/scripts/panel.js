// The panel beside the plan, which holds one form at a time.

import { tag } from "../../report/scripts/dom.js";
import { working } from "./bar.js";
import { recall, remember } from "./drafts.js";
import { button, byId, failure } from "./forms.js";

let opener = null;

export function closePanel() {
  const hadFocus = byId("panel").contains(document.activeElement);
  byId("panel").hidden = true;
  byId("panel").replaceChildren();
  if (hadFocus) opener?.focus({ preventScroll: true });
}

byId("panel").addEventListener("keydown", ({ key }) => key === "Escape" && closePanel());

/** A form whose `values` are kept as a draft under `key`. */
export class PanelForm {
  constructor(title, key, values = recall(key) ?? {}) {
    Object.assign(this, { title, key, values, answer: tag("div", { class: "answer", "aria-live": "polite" }) });
  }

  save() {
    remember(this.key, this.values);
  }

  open(fields, onSubmit) {
    const [panel, form] = [byId("panel"), tag("form", {}, fields)];
    form.addEventListener("input", () => this.save());
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      onSubmit();
    });
    if (!panel.contains(document.activeElement)) opener = document.activeElement;
    panel.replaceChildren(tag("header", {}, [tag("h2", { id: "panel-title" }, this.title), button("Close", closePanel, "link")]), form, this.answer);
    panel.hidden = false;
    form.elements[0].focus();
  }

  show(content) {
    this.answer.replaceChildren(...content);
    this.answer.scrollIntoView({ block: "nearest" });
  }

  fail(error, heading) {
    this.show(failure(error, heading));
  }

  /** Runs a task with the bar's progress, and shows any refusal under the form. */
  async attempt(text, heading, task) {
    this.answer.replaceChildren();
    await working(text, task).catch((error) => this.fail(error, heading));
  }
}
