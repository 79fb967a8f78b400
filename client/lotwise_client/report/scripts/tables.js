// Long tables: folded after their first rows, sorted by a click on a heading, and filtered with the chart.

import { counted, element } from "./dom.js";

const [FOLDED_ROWS, BRIEF_ROWS] = [25, 10]; // page.css hides the rest
const naturalOrder = new Intl.Collator("en", { numeric: true });

export class LongTable {
  #keep = () => true;

  constructor(table) {
    this.table = table;
    this.rows = [...table.tBodies[0].rows];
    this.more = element("button", { className: "link more" });
    this.more.onclick = () => {
      table.classList.toggle("unfolded");
      this.#labelButton();
    };
    table.parentElement.after(this.more);
    this.#labelButton();
    if (table.classList.contains("sortable")) this.#addSorting([...table.tHead.querySelectorAll("th")]);
  }

  filter(keep = this.#keep) {
    this.#keep = keep;
    const body = element("tbody", {}, this.rows.filter(keep));
    this.table.tBodies[0].replaceWith(body);
    this.#labelButton();
  }

  #labelButton() {
    const count = this.table.tBodies[0].rows.length;
    this.more.hidden = count <= (this.table.classList.contains("brief") ? BRIEF_ROWS : FOLDED_ROWS);
    const unfolded = this.table.classList.contains("unfolded");
    this.more.textContent = unfolded ? "Show fewer" : `Show all ${counted(count, "row")}`;
  }

  #addSorting(headings) {
    for (const heading of headings) {
      const onclick = () => {
        const descending = heading.getAttribute("aria-sort") === "ascending";
        for (const other of headings) other.removeAttribute("aria-sort");
        heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
        this.#sort(heading.cellIndex, descending ? -1 : 1);
      };
      heading.replaceChildren(element("button", { onclick }, heading.textContent));
    }
  }

  /** Empty cells come last, either way. */
  #sort(column, sign) {
    const keys = new Map(this.rows.map((row) => {
      const { dataset, textContent } = row.cells[column];
      return [row, "value" in dataset ? Number(dataset.value) : textContent];
    }));
    this.rows.sort((oneRow, otherRow) => {
      const [one, other] = [keys.get(oneRow), keys.get(otherRow)];
      if (one === "" || other === "") return (one === "") - (other === "");
      return sign * (typeof one === "number" ? one - other : naturalOrder.compare(one, other));
    });
    this.filter();
  }
}

export function wireOrderTable(chart, table, note) {
  const orderOf = (row) => chart.plan.orders[row.dataset.order];
  chart.addEventListener("filter", () => {
    table.filter((row) => orderOf(row).matches);
    note.hidden = !chart.filtered;
    note.textContent = `The chart’s search leaves ${counted(chart.matches.length, "order")}.`;
  });
  chart.addEventListener("follow", () => {
    for (const row of table.rows) row.classList.toggle("followed", orderOf(row) === chart.view.followed);
  });
}
