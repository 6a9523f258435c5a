// A question's fields, drawn from its declaration. The values go by each field's path.

import { byId, el, fold, message, redraw, select } from "./dom.js";
import { Slider } from "./slider.js";
import { fixButtons, tableField } from "./table_field.js";

const TYPING_MS = 600;
const isGiven = (value) => value !== undefined && value !== "";

export class Form {
  values = {};
  edited = new Set();
  node = el("div");
  #errors = [];
  #inView = new Set(); // a folded field that comes with a value is shown
  #lastKey = -Infinity;
  #changed;

  /** `changed` is told how long to wait for more of the same change. */
  constructor(question, fields, { hasSliders, changed }) {
    Object.assign(this, { question, fields, hasSliders });
    this.#changed = changed;
  }

  /** A table's value is replaced and never altered, so a shallow copy will do. */
  snapshot() {
    return { ...this.values };
  }

  holds(values) {
    return Object.keys({ ...values, ...this.values }).every((path) => values[path] === this.values[path]);
  }

  get isTyping() {
    return performance.now() < this.#lastKey + TYPING_MS;
  }

  fill(values, isEdit) {
    this.edited = new Set(isEdit ? Object.keys({ ...this.values, ...values }) : []);
    this.values = { ...values };
    this.#errors = [];
    this.#inView.clear();
    this.draw();
  }

  /** Take another form's edits. Returns whether any of them was new here. */
  adopt(other) {
    const before = this.snapshot();
    const paths = new Set(this.inUse({ ...this.values, ...other.values }).map((field) => field.path));
    for (const path of other.edited) {
      if (!paths.has(path.replace(/\.model$/, ""))) continue;
      this.values[path] = other.values[path];
      this.edited.add(path);
    }
    this.draw();
    return !this.holds(before);
  }

  set(path, value, waitMs = 0) {
    this.values[path] = value;
    this.edited.add(path);
    if (waitMs) this.#lastKey = performance.now();
    this.#placeErrors(this.#errors.filter((error) => error.path !== path));
    this.#changed(waitMs);
  }

  modelOf(field, values = this.values) {
    return field.models.find((each) => each.name === values[`${field.path}.model`]) ?? field.models[0];
  }

  /** The fields, and those of the model that is chosen for each set of parameters. */
  inUse(values = this.values, fields = this.fields) {
    return fields.flatMap((field) =>
      field.models ? [field, ...this.inUse(values, this.modelOf(field, values).fields)] : field,
    );
  }

  draw() {
    for (const [path, value] of Object.entries(this.values)) if (isGiven(value)) this.#inView.add(path);
    redraw(this.node, this.#section(this.fields, "More settings", ""));
    this.#placeErrors(this.#errors);
  }

  /** Puts each error beside its field, and returns those that have none. */
  showErrors(errors, { takesFocus }) {
    const paths = new Set(this.inUse().map((field) => field.path));
    this.#placeErrors(errors.filter((error) => paths.has(error.path)));
    if (takesFocus) this.focusError();
    return errors.filter((error) => !paths.has(error.path));
  }

  focusError() {
    const box = this.node.querySelector(".errors:not(:empty)");
    box?.parentElement.querySelector("input, select, button").focus({ preventScroll: true });
    box?.scrollIntoView({ block: "center" });
  }

  #placeErrors(errors) {
    this.#errors = errors;
    for (const box of this.node.querySelectorAll(".errors")) {
      const { path } = box.dataset;
      const own = errors.filter((error) => error.path === path);
      const field = own.length && this.inUse().find((each) => each.path === path);
      redraw(box, own.map((error) => message("error", error.text, field.ways && fixButtons(this, field, error))));
      byId(`field:${path}`)?.setAttribute("aria-invalid", own.length > 0);
      if (own.length) box.closest("details")?.setAttribute("open", "");
    }
  }

  #section(fields, title, id) {
    const isInView = (field) => field.main || this.#inView.has(field.path);
    const drawn = (wanted) => fields.filter(wanted).map((field) => this.#field(field));
    const forAll = drawn((field) => field.forAll && isInView(field));
    const more = drawn((field) => !field.forAll && !isInView(field));
    const moreForAll = drawn((field) => field.forAll && !isInView(field));
    const forEveryRow = (some) =>
      some.length > 0 &&
      el("fieldset", {}, el("legend", {}, "The same in every row"), el("p.help", {}, "A value here replaces the table's column."), some);
    return [
      drawn((field) => !field.forAll && isInView(field)),
      forEveryRow(forAll),
      more.length + moreForAll.length > 0 && fold(`more:${id}`, title, more, forEveryRow(moreForAll)),
    ];
  }

  #field(field) {
    const { path, control } = field;
    const errors = el("div.errors", { id: `errors:${path}`, "data-path": path });
    if (control === "parameters") return this.#parameters(field, errors);
    const help = el("p.help", { id: `help:${path}` }, [field.help, field.hint].filter(Boolean).join(" "));
    const attributes = { id: `field:${path}`, "aria-describedby": `errors:${path} help:${path}` };
    if (control === "table") return tableField(this, field, attributes, [errors, help]);

    const value = this.values[path] ?? (control === "text" ? "" : field.default);
    const label = el("label", { for: attributes.id }, field.label, field.unit && field.unit !== field.label.toLowerCase() && el("span.unit", {}, ` (${field.unit})`));
    let parts;
    if (control === "switch") {
      const onchange = (event) => this.set(path, event.target.checked);
      parts = el("input", { ...attributes, type: "checkbox", checked: value, onchange });
    } else if (control === "choice") {
      const choices = field.default || field.required ? field.choices : [["", "None"], ...field.choices];
      parts = select(choices, value, (chosen) => this.set(path, chosen), attributes);
    } else {
      parts = this.#text(field, value, attributes);
    }
    const isWide = control === "text" && !field.range;
    return el(isWide ? "div.field.wide" : "div.field", {}, label, parts, errors, help);
  }

  /** It shows its default until it is edited. Emptied, it falls back on that default. */
  #text(field, value, attributes) {
    const { path, choices } = field;
    const input = el("input", {
      ...attributes,
      type: "text",
      value: this.values[path] === undefined ? field.default : value,
      placeholder: field.default,
      list: choices.length > 0 && `choices:${path}`,
      autocomplete: "off",
      spellcheck: "false",
      "aria-required": field.required,
    });
    const hasSlider = this.hasSliders && field.range && (field.main || this.#inView.has(path));
    const slider = hasSlider && new Slider(field, input, () => this.set(path, input.value));
    input.addEventListener("input", () => this.set(path, input.value, TYPING_MS));
    const offered = choices.length > 0 && el("datalist", { id: `choices:${path}` }, choices.map((each) => el("option", { value: each })));
    return [input, offered, slider && slider.node];
  }

  #parameters(field, errors) {
    const model = this.modelOf(field);
    const id = `field:${field.path}`;
    const choose = (name) => {
      this.set(`${field.path}.model`, name);
      this.draw();
    };
    const kinds = field.models.map((each) => [each.name, each.label]);
    const choice =
      kinds.length > 1 &&
      el(
        "div.field",
        {},
        el("label", { for: id }, `Kind of ${field.label.toLowerCase()}`),
        select(kinds, model.name, choose, { id, "aria-describedby": `help:${field.path}` }),
        el("p.help", { id: `help:${field.path}` }, model.help),
      );
    const parts = this.#section(model.fields, `More on the ${field.label.toLowerCase()}`, field.path);
    return el("fieldset", {}, el("legend", {}, field.label), errors, choice, parts);
  }
}
