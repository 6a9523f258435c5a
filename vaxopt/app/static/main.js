// The page's frame: the list of questions, and which one the address asks for.

import { loadPlotly } from "./charts.js";
import { byId, clearTrouble, el, hideTip, redraw, showTrouble } from "./dom.js";
import { chooseFile, limitUploadsTo, readUpload, uploadLimit } from "./files.js";
import { job } from "./server.js";
import { Workspace } from "./workspace.js";

const catalogue = await job("topics");
const topics = catalogue.topics ?? [];
const workspaces = new Map();
let current = null;
let opened = null; // a saved result that waits for its question to be shown

async function follow() {
  const name = location.hash.slice(1);
  const topic = topics.find((each) => each.questions.some((question) => question.name === name));
  if (topic && !workspaces.has(name)) {
    const form = await job("form", { question: name });
    if (form.errors.length) return showTrouble(form.errors[0].text);
    if (!workspaces.has(name)) workspaces.set(name, new Workspace(topic, name, form));
    if (location.hash.slice(1) !== name) return;
  }
  const previous = current;
  previous?.leave();
  current = workspaces.get(name);
  hideTip();
  clearTrouble();
  document.title = topic ? `${topic.asks} · vaxopt` : "vaxopt";
  document.body.className = topic ? "asking" : "";
  redraw(byId("topics"), topic && topics.map((each) => topicLink(each, each === topic)));
  if (!current) return redraw(byId("view"), home());

  if (opened) current.open(opened);
  else if (previous?.topic === topic) current.carryOver(previous);
  opened = null;
  current.enter(byId("view"));
  if (previous?.topic === topic) return;
  scrollTo(0, 0);
  byId("asks").focus({ preventScroll: true });
}

function topicLink(topic, isCurrent) {
  const href = `#${isCurrent ? current.name : topic.questions[0].name}`;
  return el("a", { href, title: topic.asks, "aria-current": isCurrent && "page" }, topic.name);
}

function home() {
  const card = ({ name, asks, questions: [first] }) =>
    el(
      "li",
      {},
      el("p.kicker", {}, name),
      el("h2", {}, el("a", { href: `#${first.name}` }, asks)),
      el("p", {}, first.purpose),
      el("p.go", { "aria-hidden": true }, "Start from a worked example →"),
    );
  return el(
    "div.home",
    {},
    el("h1", {}, "What do you want to decide?"),
    el("p.intro", {}, "Each question opens on an example. Put in your own figures, and the answer says how sure it is."),
    el("ul.cards", {}, topics.map(card)),
    el("p.aside", {}, `Everything runs on this computer, and nothing is sent anywhere. A file may be up to ${uploadLimit()}.`),
  );
}

async function openSaved(file) {
  const { upload, refusal } = await readUpload(file);
  const reply = upload ? await job("open", upload) : { errors: [{ text: refusal }] };
  if (reply.errors.length) return showTrouble(reply.errors[0].text);
  opened = { values: reply.values, file: file.name };
  if (location.hash === `#${reply.question}`) follow();
  else location.hash = reply.question;
}

limitUploadsTo(catalogue.mostFileBytes);
byId("open").addEventListener("click", () => chooseFile(".json,.toml", openSaved));
addEventListener("hashchange", follow);
// A file that is dropped beside its target would otherwise replace the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
addEventListener("beforeunload", (event) => {
  if ([...workspaces.values()].some((each) => each.holdsWork())) event.preventDefault();
});
addEventListener("scroll", hideTip, { capture: true, passive: true });
addEventListener("keydown", (event) => event.key === "Escape" && hideTip());
if (catalogue.errors.length) showTrouble(catalogue.errors[0].text);
else await follow();
loadPlotly();
