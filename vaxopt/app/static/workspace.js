// One question: its form beside its answer, and the solve that leads from the one to the other.

import { AnswerView } from "./answer.js";
import { button, byId, el, message, redraw, select } from "./dom.js";
import { Form } from "./form.js";
import { job } from "./server.js";

// A quick solve is left to finish, as its process then keeps the compiled model for the next.
const PATIENCE_MS = 2000;
// A solve that ends sooner shows no progress, which would only flicker.
const QUIET_MS = 400;

export class Workspace {
  #example;
  #origin; // a sentence on where the inputs came from
  #solving = null;
  #isDue = true; // to be solved as soon as possible
  #isShown = false;
  #timer;

  constructor(topic, name, { fields, example }) {
    this.topic = topic;
    this.name = name;
    this.#example = example;
    this.form = new Form(name, fields, { hasSliders: topic.isQuick, changed: (wait) => this.#changed(wait) });
    this.answer = new AnswerView(this.form, (values) => this.#startFrom(values, "The inputs are those of a pinned run."));
    this.origin = el("div.origin");
    this.failure = el("div.failure", { role: "alert" });
    this.status = el("p.status", { id: "status", role: "status" });
    this.progress = el("progress", { "aria-label": "Progress", hidden: true });
    this.cancel = button("Cancel", () => this.#cancel(), { hidden: true });
    this.submit = el("button.primary", {}, "Find the answer");
    this.node = this.#layout();
    this.#useExample();
  }

  #layout() {
    const { asks, questions } = this.topic;
    const choices = questions.map((each) => [each.name, each.label]);
    this.picker = select(choices, this.name, (name) => (location.hash = name), { id: "question" });
    const onsubmit = (event) => {
      event.preventDefault();
      this.#solve({ isAsked: true });
    };
    return el(
      "div.workspace",
      {},
      el(
        "div.heading",
        {},
        el("h1", { id: "asks", tabindex: -1 }, asks),
        el("div.picker", {}, el("label", { for: "question" }, "Question"), this.picker),
        el("p.purpose", {}, questions.find((each) => each.name === this.name).purpose),
      ),
      el(
        "form.inputs",
        { "aria-label": "Inputs", novalidate: true, onsubmit },
        el("div.fields", {}, button("Skip to the answer", () => byId("answer").focus(), { class: "skip" }), this.origin, this.form.node),
        el("div.actions", {}, this.progress, el("div.buttons", {}, this.submit, this.cancel), this.status),
      ),
      el("div.results", {}, el("section.lead", { id: "answer", tabindex: -1, "aria-label": "Answer" }, this.failure, this.answer.lead), this.answer.rest),
    );
  }

  enter(view) {
    this.#isShown = true;
    this.picker.value = this.name;
    redraw(view, this.node);
    this.answer.draw();
    if (this.#isDue) this.#solve();
  }

  leave() {
    this.#isShown = false;
    clearTimeout(this.#timer);
    this.#isDue ||= Boolean(this.#solving);
    this.#solving?.controller.abort();
  }

  /** Whether closing the tab would lose more than a few typed numbers. */
  holdsWork() {
    return this.answer.pins.length > 0 || [...this.form.edited].some((path) => this.form.values[path]?.content);
  }

  open({ values, file }) {
    this.#startFrom(values, `The inputs are from ${file}.`);
  }

  /** What the user has changed for one question holds for the others of its topic. */
  carryOver(other) {
    if (!this.form.adopt(other.form)) return;
    this.#origin = "Your changes to the last question were carried over. The rest is an example.";
    this.#isDue = true;
    this.#drawOrigin();
  }

  #startFrom(values, origin, { isEdit = true } = {}) {
    this.form.fill(values, isEdit);
    this.#origin = origin;
    this.#isDue = true;
    this.#drawOrigin();
    if (this.#isShown) this.#solve({ isAsked: true });
  }

  #useExample() {
    this.#startFrom(this.#example.values, `A worked example. ${this.#example.note}`, { isEdit: false });
  }

  #drawOrigin() {
    const isEdited = this.form.edited.size > 0;
    const reset = () => {
      this.#useExample();
      this.submit.focus();
    };
    redraw(this.origin, el("p", {}, this.#origin), isEdited && button("Go back to the example", reset, { class: "link" }));
  }

  #changed(waitMs) {
    if (!this.origin.querySelector("button")) this.#drawOrigin();
    if (!this.topic.isQuick) return this.#markStale();
    this.#isDue = true;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#solve(), waitMs);
  }

  #markStale() {
    this.answer.markStale();
    if (!this.#solving) this.status.textContent = "";
  }

  #cancel() {
    clearTimeout(this.#timer);
    this.#isDue = false;
    this.#solving?.controller.abort();
    this.submit.focus();
  }

  async #solve({ isAsked = false } = {}) {
    clearTimeout(this.#timer);
    const running = this.#solving;
    if (running && !running.controller.signal.aborted) {
      const patience = running.start + PATIENCE_MS - performance.now();
      if (!isAsked && this.topic.isQuick && patience > 0) {
        this.#timer = setTimeout(() => this.#solve(), patience);
        return;
      }
      running.controller.abort();
    }
    this.#isDue = false;
    const solving = (this.#solving = { controller: new AbortController(), start: performance.now(), message: "Solving" });
    const values = this.form.snapshot();
    const clock = setInterval(() => this.#solving === solving && this.#showProgress(), QUIET_MS);
    if (!this.topic.isQuick) this.#showProgress();
    this.node.dataset.state = "solving";
    const reply = await job("ask", { question: this.name, values }, {
      signal: solving.controller.signal,
      onProgress: (progress) => Object.assign(solving, progress),
    });
    clearInterval(clock);
    if (this.#solving !== solving) return;
    this.#solving = null;
    this.#finish(reply, values, (performance.now() - solving.start) / 1000, isAsked);
    if (this.#isDue && this.#isShown && !this.form.isTyping) this.#solve();
  }

  #showProgress() {
    const { message, done, total, start } = this.#solving;
    this.progress.hidden = this.cancel.hidden = false;
    if (total) this.progress.value = done / total;
    else this.progress.removeAttribute("value");
    // The seconds are no part of the status's text, or a screen reader would read out each one.
    this.status.dataset.seconds = `${Math.floor((performance.now() - start) / 1000)} s`;
    if (this.status.textContent !== `${message}…`) this.status.textContent = `${message}…`;
    redraw(this.failure);
    this.answer.markBusy();
  }

  #finish(reply, values, seconds, isAsked) {
    if (document.activeElement === this.cancel) this.submit.focus();
    this.progress.hidden = this.cancel.hidden = true;
    delete this.status.dataset.seconds;
    this.node.dataset.state = reply.isCancelled ? "cancelled" : reply.answer ? "answered" : "failed";
    const unplaced = this.form.showErrors(reply.errors, { takesFocus: isAsked });
    const isPlaced = reply.errors.length > unplaced.length;
    const pointer = button("Go to the field", () => this.form.focusError());
    redraw(
      this.failure,
      unplaced.map((error) => message("error", error.text)),
      isPlaced && message("error", "An input needs correcting.", pointer),
    );
    if (reply.answer) {
      this.answer.show({ ...reply, values });
      if (!this.topic.isQuick && !this.form.holds(values)) this.answer.markStale();
      const finding = el("span.echo", {}, ` ${reply.answer.finding.join(" ")}`);
      redraw(this.status, el("span.took", {}, `Answered in ${seconds.toFixed(1)} s.`), finding);
    } else {
      this.answer.markStale();
      this.status.textContent = reply.isCancelled ? "Cancelled. Your inputs are as they were." : "No answer was found.";
    }
    if (isAsked && !isPlaced && !reply.isCancelled) byId("answer")?.scrollIntoView({ block: "nearest" });
  }
}
