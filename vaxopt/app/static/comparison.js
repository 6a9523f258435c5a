// Two runs side by side: two that are pinned, or one that is pinned and the latest.

import { ChartList } from "./charts.js";
import { button, byId, el, redraw } from "./dom.js";

export class Comparison {
  pins = [];
  #latest = null;
  #text = el("div");
  #charts = new ChartList();

  constructor(form, restore, pinsChanged) {
    Object.assign(this, { form, restore, pinsChanged });
    this.node = el("section.comparison", { "aria-label": "Comparison", hidden: true }, this.#text, this.#charts.node);
  }

  show(latest) {
    this.#latest = latest;
    this.#draw();
  }

  pinButton() {
    const isPinned = this.pins.includes(this.#latest);
    const text = isPinned ? "Unpin this run" : ["Pin to compare", "Pin as run B", "Pin in place of run B"][this.pins.length];
    const pins = isPinned ? this.#without(this.#latest) : [...this.pins.slice(0, 1), this.#latest];
    return button(text, () => this.#pin(pins), { id: "pin" });
  }

  #without(run) {
    return this.pins.filter((each) => each !== run);
  }

  #pin(pins) {
    this.pins = pins;
    this.#draw();
    this.pinsChanged();
    byId("pin").focus({ preventScroll: true });
  }

  #draw() {
    const runs = [...new Set([...this.pins, this.#latest])].slice(0, 2);
    this.node.hidden = this.pins.length === 0;
    if (runs.length < 2) {
      this.#charts.show([]);
      return redraw(this.#text, el("p", { role: "status" }, "This run is pinned as run A. Change an input, and the next answer is set beside it."));
    }
    const names = ["Run A", this.pins.length > 1 ? "Run B" : "Latest run"];
    const card = (run, at) =>
      el(
        "div",
        {},
        el("h3", {}, names[at]),
        el("p", {}, run.answer.finding.join(" ")),
        el("p.aside", {}, run.answer.verdict),
        this.pins.includes(run) &&
          el(
            "div.buttons",
            {},
            button("Use its inputs", () => this.restore(run.values), { id: `restore:${at}`, class: "link" }),
            button(`Unpin run ${"AB"[at]}`, () => this.#pin(this.#without(run)), { class: "link" }),
          ),
      );
    const inputs = this.#differingInputs(runs);
    redraw(
      this.#text,
      el("h2", {}, "Two runs compared"),
      el("div.pair", {}, runs.map(card)),
      inputs.length ? table(["Input that differs", ...names], inputs) : el("p", {}, "The two runs have the same inputs."),
      table(["Result", ...names, "Change"], changes(...runs.map((run) => new Map(run.answer.numbers)))),
    );
    const charts = runs.map((run, at) => run.charts?.[0] && { ...run.charts[0], title: `${names[at]}: ${run.charts[0].title}` });
    this.#charts.show(charts.filter(Boolean));
  }

  #differingInputs(runs) {
    const fields = new Map(runs.flatMap((run) => this.form.inUse(run.values)).map((field) => [field.path, field]));
    return [...fields.values()].flatMap((field) => {
      const [a, b] = runs.map(({ values }) => (this.form.inUse(values).some((each) => each.path === field.path) ? this.#given(field, values) : ""));
      if (a === b || JSON.stringify(a) === JSON.stringify(b)) return [];
      return [[field.label, inWords(a), inWords(b) + (inWords(a) === inWords(b) ? ", changed" : "")]];
    });
  }

  #given(field, values) {
    if (field.models) return this.form.modelOf(field, values).label;
    const value = values[field.path] === "" ? field.default : (values[field.path] ?? field.default ?? "");
    return field.control === "choice" ? (field.choices.find(([name]) => name === value)?.[1] ?? "") : value;
  }
}

function inWords(value) {
  if (typeof value === "boolean") return value ? "On" : "Off";
  if (typeof value === "string") return value || "Not given";
  return value.rows ? "A saved table" : value.number || value.name || "Not given";
}

function written(number, signDisplay = "auto") {
  const digits = Math.abs(number) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  const notation = number && Math.abs(number) < 1e-5 ? "scientific" : "standard";
  return number.toLocaleString("en", { ...digits, notation, signDisplay });
}

function changes(first, second) {
  const shared = [...first].filter(([label, a]) => a !== null && (second.get(label) ?? null) !== null);
  return shared.map(([label, a]) => {
    const b = second.get(label);
    const share = a > 0 ? ` (${written(Number((100 * (b / a - 1)).toPrecision(3)), "always")}%)` : "";
    return [label, written(a), written(b), Math.abs(b - a) <= 1e-9 * Math.abs(a) ? "none" : written(b - a, "always") + share];
  });
}

function table(header, rows) {
  const line = ([label, ...cells]) => el("tr", {}, el("th", { scope: "row" }, label), cells.map((text) => el("td.number", {}, text)));
  return el(
    "div.scroll",
    { role: "group", "aria-label": header[0], tabindex: 0 },
    el("table", {}, el("thead", {}, el("tr", {}, header.map((text, at) => el("th", { scope: "col", class: at > 0 && "number" }, text)))), el("tbody", {}, rows.map(line))),
  );
}
