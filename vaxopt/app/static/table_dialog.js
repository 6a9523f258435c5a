// A table as it was read, with the notices, and all that the user can do to have it read rightly.

import { CellGrid } from "./cell_grid.js";
import { button, byId, el, fold, message, redraw, select } from "./dom.js";
import { job } from "./server.js";

const VIEWS = { read: "As vaxopt reads it", file: "As the file has it" };
const DECIMALS = [["", "Found from the file"], [".", "Point: 1.5"], [",", "Comma: 1,5"]];
const DATE_ORDERS = [["", "Found from the file"], ["dmy", "Day, month, year"], ["mdy", "Month, day, year"], ["ymd", "Year, month, day"]];
const MISSING = [["", "Are refused"], ["zero", "Are read as 0"]];
const LABELS = [["", "Is refused"], ["in-order", "Follows the main table's order"]];

const filtersOf = (options) => [options?.where ?? []].flat();

/** An empty choice takes the option away. */
function withOption(value, option, key, choice) {
  const set = (mapping, name, item) => {
    const { [name]: _, ...others } = mapping ?? {};
    return item === "" ? others : { ...others, [name]: item };
  };
  return { ...value, options: set(value.options, option, key ? set(value.options?.[option], key, choice) : choice) };
}

export function withFix(value, { option, key, value: choice }) {
  return withOption(value, option, key, option === "where" ? [...new Set([...filtersOf(value.options), choice].flat())] : choice);
}

export function checkTable(form, field) {
  new TableDialog(form, field).open();
}

class TableDialog {
  #reply = null;
  #view = null; // the one that the user chose
  #starts = {};
  #requests = 0;
  #drawnChoices = "";

  constructor(form, field) {
    Object.assign(this, { form, field });
    this.summary = el("p.status", { role: "status" });
    this.messages = el("div.messages", { "aria-live": "polite" });
    this.choices = el("div.choices");
    this.views = el("div.buttons");
    this.grid = new CellGrid({
      correct: (row, column, text) => this.#correct(row, column, text),
      turnTo: (start) => {
        this.#starts[this.#shownView] = start;
        this.#refresh();
      },
    });
    const title = [field.label, this.#value.name].filter(Boolean).join(": ");
    this.node = el(
      "dialog",
      { "aria-labelledby": "dialog-title", onclose: () => this.#closed() },
      el("div.dialog-head", {}, el("h2", { id: "dialog-title" }, title), this.summary, button("Done", () => this.node.close(), { class: "primary" })),
      el("div.dialog-body", {}, this.messages, this.choices, el("div.sheet", {}, this.views, this.grid.node)),
    );
  }

  get #value() {
    return this.form.values[this.field.path];
  }

  /** A file that is refused can only be shown as it is. */
  get #shownView() {
    return [this.#view, "read", "file"].find((name) => this.#reply?.[name]);
  }

  open() {
    document.body.append(this.node);
    this.node.showModal();
    this.#refresh();
  }

  #closed() {
    this.node.remove();
    this.form.draw();
    this.form.showErrors(this.#reply?.errors.map((error) => ({ ...error, path: this.field.path })) ?? [], { takesFocus: false });
    byId(`check:${this.field.path}`)?.focus();
  }

  #put(value) {
    this.form.set(this.field.path, value);
    this.#refresh();
  }

  #option(option, key, choice) {
    this.#starts = {};
    this.#put(withOption(this.#value, option, key, choice));
  }

  #correct(row, column, text) {
    const value = this.#value;
    if (value.rows) {
      const cell = text.trim() === "" ? null : typeof value.rows[row][column] === "string" || Number.isNaN(Number(text)) ? text : Number(text);
      return this.#put({ rows: value.rows.with(row, { ...value.rows[row], [column]: cell }) });
    }
    this.#put({ ...value, corrections: [...(value.corrections ?? []), [this.#reply.choices.sheet, row, column, text.trim()]] });
  }

  async #refresh() {
    const request = ++this.#requests;
    this.summary.textContent = "Reading…";
    this.node.dataset.state = "reading";
    const { question, values } = this.form;
    const reply = await job("table", { question, values, path: this.field.path, starts: this.#starts });
    if (request !== this.#requests) return;
    this.#reply = reply;
    this.summary.textContent = reply.errors.length ? "The table cannot be used yet." : reply.size ? `Read ${reply.size}.` : "";
    const fixes = (problem) => (problem.fixes ?? []).map((fix) => button(fix.label, () => this.#applyFix(fix)));
    redraw(
      this.messages,
      reply.errors.map((error) => message("error", error.text, fixes(error))),
      reply.notices.map((notice) => message("notice", notice.text, fixes(notice))),
    );
    this.#drawChoices();
    this.#drawGrid();
    this.node.dataset.state = reply.errors.length ? "refused" : "read";
  }

  #applyFix(fix) {
    this.node.querySelector("button").focus(); // the fix's own button is about to go
    this.#drawnChoices = "";
    this.#put(withFix(this.#value, fix));
  }

  #drawGrid() {
    const shown = this.#shownView;
    const { corrections = [] } = this.#value;
    const choose = (name) => {
      this.#view = name;
      this.#drawGrid();
    };
    const undo = () => {
      byId(`view:${shown}`).focus();
      this.#put({ ...this.#value, corrections: corrections.slice(0, -1) });
    };
    redraw(
      this.views,
      Object.entries(VIEWS).map(([name, text]) => this.#reply[name] && button(text, () => choose(name), { id: `view:${name}`, "aria-pressed": name === shown })),
      shown && corrections.length > 0 && button(`Undo a correction (${corrections.length} made)`, undo, { class: "link" }),
    );
    const corrected = corrections.filter(([sheet]) => sheet === this.#reply.choices?.sheet);
    this.grid.show(this.#reply[shown], corrected.map(([, row, column]) => `${row}:${column}`));
  }

  /** Only if they differ, as a list that is open would close. */
  #drawChoices() {
    const { choices } = this.#reply;
    if (this.#drawnChoices === (this.#drawnChoices = JSON.stringify(choices ?? null))) return;
    if (!choices) return redraw(this.choices);
    const { options = {} } = this.#value;
    const labelled = (text, control) => el("div.field.wide", {}, el("label", { for: control.id }, text), control);
    const picker = (text, option, offered, chosen = options[option]) =>
      labelled(text, select(offered, chosen, (choice) => this.#option(option, null, choice), { id: `option:${option}` }));
    const typed = (option, text, read, more = {}) =>
      el("input", { id: `option:${option}`, type: "text", value: text, autocomplete: "off", ...more, onchange: (event) => this.#option(option, null, read(event.target.value.trim())) });
    const filters = (text) => text.split(/\s*;\s*(?=[^;=]+=)/).filter(Boolean);

    const columns = choices.columns.map((column) => ({ ...column, forAll: this.#forAll(column.name) }));
    const matters = ({ name, required, found, forAll }) => required || found || options.columns?.[name] || forAll?.main || this.form.values[forAll?.path];
    const rows = (some) => some.map((column) => this.#column(column, choices.headers));
    const others = columns.filter((column) => !matters(column));
    redraw(
      this.choices,
      choices.sheets.length > 1 && picker("Sheet", "sheet", choices.sheets.map((name) => [name, name]), choices.sheet),
      el("h3", {}, "Which column holds what"),
      rows(columns.filter(matters)),
      others.length > 0 && fold("other-columns", "Other columns that can be read", rows(others)),
      el("h3", {}, "Which rows to keep"),
      labelled("Row filter", typed("where", filtersOf(options).join("; "), filters, { "aria-describedby": "filter-help" })),
      el("p.help", { id: "filter-help" }, "Year=2020 keeps the rows of that year. Name!=Total|Other drops two rows. Put ; between filters."),
      fold(
        "notation",
        "How numbers, dates and text are written",
        picker("Decimal mark", "decimal", DECIMALS),
        picker("Date order", "date_order", DATE_ORDERS),
        picker("Empty cells", "missing", MISSING),
        picker("A square without names", "labels", LABELS),
        labelled("Encoding, such as cp1250", typed("encoding", options.encoding, String)),
      ),
    );
  }

  /** The field that gives this column one value in every row, if there is one. */
  #forAll(name) {
    const path = this.field.path.replace(/[^.]+$/, name);
    return this.field.shared.includes(name) ? this.form.inUse().find((each) => each.path === path) : undefined;
  }

  #column({ name, label, found, units, forAll }, headers) {
    const { options = {} } = this.#value;
    const chosen = options.columns?.[name];
    const offered = [["", chosen ? "Found by its name" : found ? found : "Not in the file"], ...headers.filter(([header]) => chosen || header !== found)];
    const everyRow =
      forAll &&
      el("input", {
        id: `every:${name}`,
        type: "text",
        value: this.form.values[forAll.path],
        placeholder: "or one value for all",
        autocomplete: "off",
        "aria-label": `${label}: one value for all rows, in place of a column`,
        oninput: (event) => this.form.set(forAll.path, event.target.value, 600),
        onchange: () => this.#refresh(),
      });
    const unitNames = [["", "Unit: as written"], ...units.map((unit) => [unit, `Unit: ${unit.replace("-", " ")}`])];
    return el(
      "div.column",
      {},
      el("label", { for: `column:${name}` }, label),
      select(offered, chosen, (header) => this.#option("columns", name, header), { id: `column:${name}` }),
      found && units.length > 0 && select(unitNames, options.units?.[name], (unit) => this.#option("units", name, unit), { id: `unit:${name}`, "aria-label": `${label}: unit` }),
      everyRow,
    );
  }
}
