// A page of cells that the arrow keys move through, and that can be corrected in place.

import { button, byId, el, redraw } from "./dom.js";

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], PageUp: [-10, 0], PageDown: [10, 0], Home: [0, -Infinity], End: [0, Infinity] };
const within = (number, count) => Math.max(0, Math.min(number, count - 1));

export class CellGrid {
  node = el("div.cells");
  #view = null;
  #corrected = [];
  #at = [0, 0];
  #isEditing = false;
  #actions;

  constructor(actions) {
    this.#actions = actions;
  }

  /** A cell of the `view` is plain text, or `[shown, row, column, as written]` if it can be corrected. */
  show(view, corrected) {
    const isNewFault = view?.atFault && view.atFault !== this.#view?.atFault;
    this.#view = view;
    this.#corrected = corrected;
    if (this.#isEditing) return;
    if (isNewFault) this.#at = [view.numbers.indexOf(view.atFault), view.faultColumn ?? 0];
    this.#draw();
    if (isNewFault) this.#cell()?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  #cell() {
    return byId(`cell:${this.#at.join(":")}`);
  }

  #draw() {
    const view = this.#view;
    if (!view) return redraw(this.node);
    const { header, rows, numbers, start, total, pageRows } = view;
    this.#at = [within(this.#at[0], rows.length), within(this.#at[1], header.length)];
    const cell = (content, row, column) => {
      const [text, ...source] = [content].flat();
      const isAtFault = numbers[row] === view.atFault && column === view.faultColumn;
      return el("td", {
        id: `cell:${row}:${column}`,
        tabindex: row === this.#at[0] && column === this.#at[1] ? 0 : -1,
        class: [this.#corrected.includes(source.slice(0, 2).join(":")) && "corrected", /^[-\d.,e%+ ]+$/.test(text) && "number"].filter(Boolean).join(" "),
        "aria-readonly": source.length === 0,
        "aria-invalid": isAtFault,
      }, text);
    };
    const line = (cells, row) => {
      const number = numbers[row];
      const kind = number === view.atFault ? "at-fault" : number === view.headerRow ? "header" : view.leftOut?.includes(number) && "left-out";
      const remark = kind && el("span.unseen", {}, `, ${kind.replace("-", " ")}`);
      return el("tr", { class: kind }, el("th", { scope: "row" }, number, remark), cells.map((content, column) => cell(content, row, column)));
    };
    const table = el(
      "table",
      { role: "grid", "aria-label": "Cells", "aria-describedby": "cells-help", onclick: (event) => this.#clicked(event), onkeydown: (event) => this.#pressed(event) },
      el("thead", {}, el("tr", {}, ["Row", ...header].map((text) => el("th", { scope: "col" }, text)))),
      el("tbody", {}, rows.map(line)),
    );
    const canCorrect = rows.some((cells) => cells.some(Array.isArray));
    const help = [
      canCorrect && "To correct a cell, click it, or move to it with the arrow keys and press Enter. Your file itself is not changed.",
      view.leftOut?.length && "Rows in grey italics are not read.",
    ];
    const turn = (text, to) => button(text, () => to >= 0 && to < total && this.#actions.turnTo(to), { id: `turn:${text}`, "aria-disabled": to < 0 || to >= total });
    redraw(
      this.node,
      el("p.help", { id: "cells-help" }, help.filter(Boolean).join(" ")),
      el("div.scroll", { id: "cells" }, table),
      total > pageRows && el("div.buttons", {}, turn("Previous", start - pageRows), turn("Next", start + pageRows), `Rows ${start + 1} to ${start + rows.length} of ${total.toLocaleString("en")}`),
    );
  }

  #moveTo(row, column) {
    this.#cell().tabIndex = -1;
    this.#at = [within(row, this.#view.rows.length), within(column, this.#view.header.length)];
    this.#cell().tabIndex = 0;
    this.#cell().focus();
  }

  #clicked({ target }) {
    if (target.tagName !== "TD") return;
    this.#moveTo(...target.id.split(":").slice(1).map(Number));
    this.#edit();
  }

  #pressed(event) {
    if (event.target.tagName !== "TD" || event.ctrlKey || event.metaKey || event.altKey) return;
    const move = MOVES[event.key];
    if (move) this.#moveTo(this.#at[0] + move[0], this.#at[1] + move[1]);
    else if (event.key === "Enter" || event.key === "F2") this.#edit();
    else return event.key.length === 1 && this.#edit(); // the key then replaces the text, as in a spreadsheet
    event.preventDefault();
  }

  #edit() {
    const [row, column] = this.#at;
    const content = this.#view.rows[row][column];
    if (!Array.isArray(content)) return;
    const [shown, sourceRow, sourceColumn, written] = content;
    const cell = this.#cell();
    const end = (isKept) => {
      if (!this.#isEditing) return;
      this.#isEditing = false;
      if (document.activeElement === input) cell.focus();
      const isChanged = isKept && input.value !== written;
      cell.textContent = isChanged ? input.value : shown;
      if (isChanged) this.#actions.correct(sourceRow, sourceColumn, input.value);
      else if (this.#view !== view) this.#draw();
    };
    const onkeydown = (event) => {
      if (event.key !== "Enter" && event.key !== "Escape") return;
      event.preventDefault(); // or Escape would close the dialog too
      end(event.key === "Enter");
    };
    const view = this.#view;
    const label = `Row ${view.numbers[row]}, column ${view.header[column]}`;
    const input = el("input", { type: "text", value: written, "aria-label": label, onkeydown, onblur: () => end(true) });
    this.#isEditing = true;
    cell.append(input);
    input.focus();
    input.select();
  }
}
