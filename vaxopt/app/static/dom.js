// Making elements. Text only ever becomes a text node, so nothing that a user gives is read as HTML.

const SVG_TAGS = new Set(["svg", "path", "line", "rect", "pattern"]);

/** `el("p.note", { id: "x", onclick }, "text", child)`. Children that are false or null are left out. */
export function el(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name.startsWith("aria-") && typeof value === "boolean") node.setAttribute(name, value);
    else if (isShown(value)) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...shown(children));
  return node;
}

const isShown = (value) => value !== false && value !== null && value !== undefined;
const shown = (children) => children.flat(Infinity).filter((each) => isShown(each) && each !== "");

export const byId = (id) => document.getElementById(id);

export function button(text, onclick, attributes = {}) {
  return el("button", { type: "button", onclick, ...attributes }, text);
}

/** `options` are pairs of a value and its label. */
export function select(options, chosen, choose, attributes = {}) {
  return el(
    "select",
    { ...attributes, onchange: (event) => choose(event.target.value) },
    options.map(([value, label]) => el("option", { value, selected: value === chosen }, label)),
  );
}

export function fold(id, title, ...content) {
  return el("details", { id }, el("summary", { id: `${id}:title` }, title), content);
}

export function list(sentences) {
  return el("ul", {}, sentences.map((each) => el("li", {}, each)));
}

/** Replace the content. The focus, the caret, open folds and scrolling carry over, by id. */
export function redraw(container, ...children) {
  const focused = container.contains(document.activeElement) ? document.activeElement : null;
  const folds = [...container.querySelectorAll("details[id]")].map((each) => [each.id, each.open]);
  const scrolled = [...container.querySelectorAll(".scroll[id]")].map((each) => [
    each.id,
    { left: each.scrollLeft, top: each.scrollTop },
  ]);
  container.replaceChildren(...shown(children));
  for (const [id, open] of folds) byId(id)?.toggleAttribute("open", open);
  for (const [id, place] of scrolled) byId(id)?.scrollTo(place);
  const successor = focused?.id && byId(focused.id);
  if (!successor) return;
  successor.focus({ preventScroll: true });
  if (successor.type === "text") successor.setSelectionRange(focused.selectionStart, focused.selectionEnd);
}

/** An error or a notice. Its kind is said in words too, and not by colour alone. */
export function message(kind, text, ...actions) {
  const word = { error: "Error: ", notice: "Notice: " }[kind];
  const buttons = shown(actions);
  return el(
    `div.message.${kind}`,
    {},
    el("p", {}, el("strong", {}, word), text),
    buttons.length > 0 && el("div.buttons", {}, buttons),
  );
}

/** For a failure that belongs to no field. */
export function showTrouble(text) {
  redraw(byId("trouble"), message("error", text, button("Dismiss", clearTrouble)));
}

export const clearTrouble = () => redraw(byId("trouble"));

export function showTip(text, x, y) {
  const tip = byId("tip");
  tip.textContent = text;
  tip.hidden = false;
  const left = Math.min(x + 14, document.documentElement.clientWidth - tip.offsetWidth - 6);
  const above = y - tip.offsetHeight - 12;
  tip.style.translate = `${Math.max(left, 6)}px ${above > 0 ? above : y + 18}px`;
}

export function hideTip() {
  byId("tip").hidden = true;
}
