"use strict";
// Building blocks. Strings only ever become text nodes, so no tag or name can turn into markup.

/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);

/** @returns {any} */
function element(tagAndClasses, properties = {}, ...children) {
  const [tag, ...classes] = tagAndClasses.split(".");
  const node = Object.assign(document.createElement(tag), properties);
  node.classList.add(...classes);
  fill(node, ...children);
  return node;
}

const fill = (node, ...children) => node.replaceChildren(...children.flat().filter(Boolean));

function drawing(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// A small button in a row. `subject` tells a screen reader and the pointer what it is about.
function rowButton(label, subject, action) {
  const full = `${label}: ${subject}`;
  const onclick = (event) => (event.stopPropagation(), action());
  return element("button.quiet", { ariaLabel: full, title: full, onclick }, label);
}

const action = (style, label, onclick, properties = {}) => element(`button.${style}`, { onclick, ...properties }, label);

const keyed = (label, key, onclick) =>
  element("button.strong", { onclick, ariaKeyShortcuts: key.toUpperCase() }, label, " ", element("kbd", {}, key.toUpperCase()));

const heading = (title, detail) =>
  element("div.heading", {}, element("h2", {}, wrappable(title)), element("span", {}, detail));

const chip = (text, title = "") => text && element("span.chip", { title }, text);

// A path, or a title that is a file's name, wraps between its words and not within one.
const wrappable = (text) => text.split(/(?<=[/\\_+])/).flatMap((part) => [part, element("wbr")]).slice(0, -1);

const pathOf = (path) => element("span.path", {}, wrappable(path));

const folderOf = (path) => path.replace(/[^/\\]*$/, "");

const baseName = (path) => path.slice(folderOf(path).length);

const missingMark = (file) => file.missing && element("span.chip.flaw", {}, "file missing");

const counted = (number, noun, plural = `${noun}s`) =>
  `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;

const joined = (...parts) => parts.filter(Boolean).join(" · ");

const nameOf = (file) => (file.artist ? `${file.artist} - ${file.title}` : file.title);

const total = (items, amount) => items.reduce((sum, item) => sum + amount(item), 0);

function clock(seconds) {
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (number) => String(number).padStart(2, "0");
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

function diskSpace(bytes) {
  if (bytes < 999500) return `${Math.round(bytes / 1e3)}\u00a0kB`;
  return bytes < 999.95e6 ? `${(bytes / 1e6).toFixed(1)}\u00a0MB` : `${(bytes / 1e9).toFixed(1)}\u00a0GB`;
}

// Browsers may refuse storage, for instance in a private window. The page works without it.
/** @param {"localStorage" | "sessionStorage"} storage */
function remembered(storage, key) {
  return {
    read() {
      try { return JSON.parse(window[storage].getItem(key)); } catch { return null; }
    },
    write(value) {
      try { return window[storage].setItem(key, JSON.stringify(value)), true; } catch { return false; }
    },
  };
}
