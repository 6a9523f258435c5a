// A field that takes a table: a file, a name from a list, a number, or a saved result's rows.

import { button, byId, el, select } from "./dom.js";
import { chooseFile, download, readUpload, takeDrops, uploadLimit } from "./files.js";
import { checkTable, withFix } from "./table_dialog.js";

const TABLES = ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.ods";
const NUMBER = { name: "number", label: "One number" };

const hasTable = (value) => value?.rows !== undefined || value?.content !== undefined;

export function tableField(form, field, attributes, remarks) {
  const { path } = field;
  const value = form.values[path] ?? {};
  const ways = field.mayBeNumber ? [...field.ways, NUMBER] : field.ways;
  const way = "number" in value ? NUMBER : (ways.find((each) => each.name === value.way) ?? ways[0]);
  const put = (next) => {
    form.set(path, next);
    form.draw();
  };
  const chooseWay = (name) => {
    const keepsFile = way.isFile && ways.find((each) => each.name === name).isFile && "content" in value;
    put(name === NUMBER.name ? { number: "" } : { ...(keepsFile && value), way: name });
  };
  const take = async (file) => {
    const { upload, refusal } = await readUpload(file);
    if (refusal) return form.showErrors([{ text: refusal, path }], { takesFocus: true });
    // A scenario's options wait here for the file that it names.
    const options = hasTable(value) ? {} : value.options;
    put({ way: (way.isFile ? way : ways.find((each) => each.isFile)).name, options, ...upload });
    checkTable(form, field);
  };
  const look = (text) => button(text, () => checkTable(form, field), { id: `check:${path}` });

  let body;
  if (way === NUMBER) {
    const oninput = (event) => form.set(path, { number: event.target.value }, 600);
    body = el("input", { ...attributes, type: "text", value: value.number, autocomplete: "off", "aria-label": field.label, oninput });
  } else if (!way.isFile) {
    const names = [...new Set([value.name ?? "", ...way.names])].sort((a, b) => a.localeCompare(b));
    const choose = (name) => put({ way: way.name, name });
    const choices = names.map((name) => [name, name || "Choose…"]);
    body = el("div.buttons", {}, select(choices, value.name, choose, { ...attributes, "aria-label": way.label }), value.name && look("See the table"));
  } else {
    const remove = () => {
      put(undefined);
      byId(attributes.id).focus();
    };
    const template = () => download(`${way.name === "path" ? path.split(".").pop() : way.name}_template.csv`, way.template);
    const name = "rows" in value ? "The table that was saved" : value.name;
    body = el(
      "div.drop",
      {},
      hasTable(value) ? el("p.file", {}, name) : el("p.aside", {}, `Drop a spreadsheet or a CSV file here, of up to ${uploadLimit()}.`),
      el(
        "div.buttons",
        {},
        hasTable(value) && look("Check and correct"),
        button(hasTable(value) ? "Replace" : "Choose a file", () => chooseFile(TABLES, take), attributes),
        name && !field.required && button("Remove", remove, { class: "link" }),
        way.template && button("Template", template, { class: "link" }),
      ),
    );
  }
  if (way.help) remarks.at(-1).textContent = way.help;
  const choices = ways.map((each) => [each.name, each.label]);
  const node = el(
    "div.field.table",
    { role: "group", "aria-labelledby": `label:${path}` },
    el("span.label", { id: `label:${path}` }, field.label, !field.required && el("span.unit", {}, " (optional)")),
    ways.length > 1 && select(choices, way.name, chooseWay, { id: `way:${path}`, "aria-label": `${field.label}: how to give it` }),
    el("div.body", {}, body),
    remarks,
  );
  return takeDrops(node, take);
}

/** What an error about a table offers: the options that it advises, and a look at the table. */
export function fixButtons(form, field, error) {
  const value = form.values[field.path];
  if (!hasTable(value)) return [];
  const apply = (fix) => {
    form.set(field.path, withFix(value, fix));
    checkTable(form, field);
  };
  return (error.fixes ?? []).map((fix) => button(fix.label, () => apply(fix)));
}
