// Files on their way into the page, and out of it.

import { el } from "./dom.js";

let mostBytes = 0;

export function limitUploadsTo(bytes) {
  mostBytes = bytes;
}

export const uploadLimit = () => `${mostBytes / 1e6} MB`;

let chooser; // held here, or the browser may discard it while its dialog is open

export function chooseFile(accept, take) {
  chooser = el("input", { type: "file", accept, onchange: (event) => take(event.target.files[0]) });
  chooser.click();
}

export function takeDrops(zone, take) {
  zone.addEventListener("dragover", () => zone.classList.add("dropping"));
  zone.addEventListener("dragleave", () => zone.classList.remove("dropping"));
  zone.addEventListener("drop", (event) => {
    zone.classList.remove("dropping");
    if (event.dataTransfer.files.length) take(event.dataTransfer.files[0]);
  });
  return zone;
}

/** Resolves with an `upload`, whose content is in base 64, or else with a `refusal`. */
export function readUpload(file) {
  const { name, size } = file;
  if (size > mostBytes) {
    return { refusal: `${name} is over the limit of ${uploadLimit()}. Save only the part that is needed.` };
  }
  return new Promise((resolve) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ upload: { name, content: size ? reader.result.split(",").pop() : "" } });
    reader.onerror = () => resolve({ refusal: `${name} cannot be read. Is it a folder?` });
    reader.readAsDataURL(file);
  });
}

export function download(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function fromBase64(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = characters.charCodeAt(at);
  return bytes;
}
