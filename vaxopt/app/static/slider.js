// A slider for a number that is also typed. Its scale follows the number, within the valid range.

import { el } from "./dom.js";

const SIZES = { "": 1, "%": 0.01, thousand: 1e3, million: 1e6, billion: 1e9 };

/** Only to place the thumb: the server reads the text itself. */
function numberIn(text) {
  const [, digits, size = ""] = /^(.*?) ?(%|thousand|million|billion)?$/.exec(text.trim().toLowerCase());
  return digits ? Number(digits.replace(/,(?=\d{3}\b)/g, "")) * SIZES[size] : NaN;
}

function written(number) {
  if (number >= 1e12) return number.toExponential().replace("+", "");
  return number.toLocaleString("en", { maximumSignificantDigits: 12, useGrouping: number >= 1e4 });
}

/** The least of 1, 2, 5, 10, 20, ... that is at least the number. */
function roundedUp(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  return [1, 2, 5, 10].find((each) => each * power >= number * (1 - 1e-9)) * power;
}

/** The slider's positions count steps from 0, so that the browser need not round tiny numbers. */
function scaleFor(number, { low, high, low_open, high_open, whole }) {
  const isShare = high === 1 && !(number > 0 && number < 0.05);
  const top = Math.min(isShare ? 1 : whole ? Math.max(10, roundedUp(2 * number)) : roundedUp(2 * number), high ?? Infinity);
  if (!(top > 0)) return null;
  const step = whole ? Math.ceil(top / 100) : roundedUp(top / 100);
  const min = low_open ? Math.floor(low / step) + 1 : Math.ceil((low ?? 0) / step);
  const max = Math.floor(top / step + 1e-9) - (high_open && top === high);
  return { step, min, max };
}

export class Slider {
  #scale = null;

  constructor(field, input, moved) {
    this.node = el("input", { id: `slider:${field.path}`, type: "range", "aria-label": `${field.label}, slider` });
    this.node.addEventListener("input", () => {
      input.value = written(this.node.valueAsNumber * this.#scale.step);
      this.node.setAttribute("aria-valuetext", input.value);
      moved();
    });
    const follow = () => this.#follow(input.value || field.default, field.range);
    input.addEventListener("input", follow);
    follow();
  }

  #follow(text, range) {
    const number = numberIn(text);
    if (number >= 0 && Number.isFinite(number)) this.#scale = scaleFor(number, range) ?? this.#scale;
    this.node.hidden = !this.#scale;
    if (!this.#scale) return;
    const { step, min, max } = this.#scale;
    Object.assign(this.node, { min, max });
    this.node.value = Number.isNaN(number) ? max : Math.round(number / step);
    this.node.setAttribute("aria-valuetext", text);
  }
}
