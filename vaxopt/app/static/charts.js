// Charts. plotly.js draws the marks; the titles, legends and tips are the page's own plain text.

import { el, hideTip, redraw, showTip } from "./dom.js";

const DASHES = { solid: "none", dashed: "6 3", dotted: "2 3" };
const MARKERS = {
  circle: "M10 7a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M10 3h8v8h-8z",
  diamond: "M14 2l5 5-5 5-5-5z",
  star: "M14 1l1.6 4.2 4.4.2-3.4 2.8 1.2 4.3-3.8-2.4-3.8 2.4 1.2-4.3-3.4-2.8 4.4-.2z",
};
const STEPS = { ArrowRight: [0, 1], ArrowLeft: [0, -1], ArrowDown: [1, 0], ArrowUp: [-1, 0], PageDown: [0, 10], PageUp: [0, -10] };
let plotly;

/** It is large, so the page does not wait for it. */
export function loadPlotly() {
  plotly ??= new Promise((resolve) => document.head.append(el("script", { src: "plotly.min.js", onload: () => resolve(window.Plotly) })));
  return plotly;
}

/** Charts are drawn in place of the last ones, so that nothing jumps while a slider moves. */
export class ChartList {
  node = el("div.charts");
  #figures = [];

  show(charts) {
    for (const spare of this.#figures.splice(charts.length)) spare.remove();
    charts.forEach((chart, at) => {
      this.#figures[at] ??= new Figure(this.node);
      this.#figures[at].show(chart);
    });
  }
}

/** It is drawn only when it is in view or nearly so, and again when its width changes. */
class Figure {
  #caption = el("figcaption");
  #plot = el("div.plot", { role: "application", "aria-roledescription": "chart", tabindex: 0 });
  #readout = el("p.readout", { "aria-live": "polite" });
  #chart;
  #isNear = false;
  #isDrawn = false;
  #cursor = null; // the series and the point that the keys have reached
  #observers;

  constructor(parent) {
    this.node = parent.appendChild(el("figure", {}, this.#caption, this.#plot, this.#readout));
    this.#plot.addEventListener("keydown", (event) => this.#step(event));
    this.#plot.addEventListener("focus", () => {
      if (this.#plot.matches(":focus-visible")) this.#readout.textContent = "← and → read out the values. ↑ and ↓ change the series.";
    });
    this.#plot.addEventListener("blur", () => (this.#readout.textContent = ""));
    this.#plot.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hideTip());
    this.#observers = [
      new IntersectionObserver((entries) => {
        this.#isNear = entries.at(-1).isIntersecting;
        this.#draw();
      }, { rootMargin: "200px", scrollMargin: "200px" }),
      new ResizeObserver(() => {
        this.#isDrawn &&= this.#plot.layout?.width === this.#plot.clientWidth;
        this.#draw();
      }),
    ];
    for (const observer of this.#observers) observer.observe(this.#plot);
  }

  show(chart) {
    this.#chart = chart;
    this.#isDrawn = false;
    this.#cursor = null;
    this.#plot.hidden = chart.data.length === 0;
    this.#plot.style.height = `${Math.max(300, 90 + 19 * chart.names)}px`;
    this.#plot.setAttribute("aria-label", chart.title);
    const legend = chart.legend.map((key) => el("li", {}, swatch(key), key.label));
    redraw(
      this.#caption,
      el("h3", {}, chart.title),
      chart.note && el("p.aside", {}, chart.note),
      legend.length > 0 && el("ul.legend", {}, chart.legendTitle && el("li", {}, `${chart.legendTitle}:`), legend),
    );
    this.#draw();
  }

  remove() {
    for (const observer of this.#observers) observer.disconnect();
    window.Plotly?.purge(this.#plot);
    this.node.remove();
  }

  async #draw() {
    const Plotly = await loadPlotly();
    const { clientWidth: width, clientHeight: height } = this.#plot;
    if (this.#isDrawn || !this.#isNear || !width) return;
    this.#isDrawn = true;
    const isNew = !this.#plot.layout;
    const { data, layout } = structuredClone(this.#chart); // plotly.js writes into what it is given
    const font = { family: getComputedStyle(this.#plot).fontFamily, size: 12, color: "#39424e" };
    const look = { width, height, font, margin: { l: 8, r: 16, t: 8, b: 8 }, hovermode: "closest", hoverdistance: 40, dragmode: false };
    await Plotly.react(this.#plot, data, { ...layout, ...look }, { displayModeBar: false });
    if (!isNew) return;
    const tell = ({ points: [point], event }) => event && showTip(point.customdata, event.clientX, event.clientY);
    this.#plot.on("plotly_hover", tell).on("plotly_click", tell).on("plotly_unhover", hideTip);
  }

  #step(event) {
    const step = STEPS[event.key];
    if (!step) return;
    event.preventDefault();
    const series = this.#chart.data.map((each) => each.customdata).flatMap((tips) => (Array.isArray(tips[0]) ? tips : [tips])).filter((tips) => tips.length);
    const moved = (axis, count) => Math.max(0, Math.min(this.#cursor ? this.#cursor[axis] + step[axis] : 0, count - 1));
    const tips = series[moved(0, series.length)];
    this.#cursor = [moved(0, series.length), moved(1, tips.length)];
    this.#readout.textContent = tips[this.#cursor[1]].replaceAll("\n", " · ");
  }
}

function swatch({ colour, dashes, marker, hollow, isArea, isPale }) {
  return el(
    "svg",
    { width: 28, height: 14, "aria-hidden": true },
    isArea && el("rect", { x: 7, y: 1, width: 14, height: 12, rx: 2, fill: colour, opacity: isPale ? 0.25 : 1 }),
    !isArea && dashes !== "none" && el("line", { x1: 0, x2: 28, y1: 7, y2: 7, stroke: colour, "stroke-width": 2, "stroke-dasharray": DASHES[dashes] }),
    marker && el("path", { d: MARKERS[marker], stroke: colour, fill: hollow ? "#fff" : colour }),
  );
}
