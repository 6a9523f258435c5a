// A table whose rows sort by any column.

import { button, el, redraw } from "./dom.js";

const FIRST_ROWS = 100;
const alphabet = new Intl.Collator(undefined, { numeric: true });

function compare(a, b, direction) {
  if (a === null || b === null) return (a === null) - (b === null); // gaps stay last
  return direction * (typeof a === "number" && typeof b === "number" ? a - b : alphabet.compare(a, b));
}

/** `rows` are shown, and `values` are what they sort by. */
export function sortableTable({ title, header, rows, values, notice }, id) {
  const node = el("div");
  const order = rows.map((_, at) => at);
  const isNumber = header.map((_, column) => values.some((row) => typeof row[column] === "number"));
  let sorted = {};
  let shown = FIRST_ROWS;

  const sortBy = (column) => {
    const direction = sorted.column === column ? -sorted.direction : isNumber[column] && column > 0 ? -1 : 1;
    sorted = { column, direction };
    order.sort((a, b) => compare(values[a][column], values[b][column], direction));
    draw();
  };
  const showAll = () => {
    shown = rows.length;
    draw();
    node.firstChild.focus();
  };
  const heading = (text, column) =>
    el(
      "th",
      { scope: "col", class: isNumber[column] && column > 0 && "number", "aria-sort": sorted.column === column ? (sorted.direction > 0 ? "ascending" : "descending") : null },
      button(text || el("span.unseen", {}, "Name"), () => sortBy(column), { id: `sort:${id}:${column}` }),
    );
  const cell = (text, column) => (column ? el("td", { class: isNumber[column] && "number" }, text) : el("th", { scope: "row" }, text));
  const draw = () =>
    redraw(
      node,
      el(
        "div.scroll",
        { id: `table:${id}`, role: "group", "aria-label": title, tabindex: 0 },
        el("table", {}, el("thead", {}, el("tr", {}, header.map(heading))), el("tbody", {}, order.slice(0, shown).map((at) => el("tr", {}, rows[at].map(cell))))),
      ),
      shown < rows.length && button(`Show all ${rows.length.toLocaleString("en")} rows`, showAll, { class: "link" }),
      notice && el("p.aside", {}, notice),
    );
  draw();
  return node;
}
