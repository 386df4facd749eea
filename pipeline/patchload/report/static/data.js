// Loads the report's data files and builds DOM elements, for the charts, the explorer and the beam lookup.
"use strict";

// A page opened from disk may not fetch files, so each is a script that sets DATA_FILES[name]
// to base64 of gzipped JSON. See write_data_script in report/browser_data.py.
window.DATA_FILES = {};
const DATA_DIRECTORY = new URL("../explorer/", document.currentScript.src);
const dataRequests = new Map();

async function readDataFile(name) {
  const src = `${DATA_DIRECTORY}${name}.js`;
  await new Promise((onload, onerror) => document.head.append(createElement("script", "", { src, onload, onerror })));
  const bytes = Uint8Array.fromBase64(DATA_FILES[name]);
  delete DATA_FILES[name];
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Returns a promise of the file's content. A failed request is not cached, so it can be retried.
function loadData(name) {
  if (!dataRequests.has(name)) {
    dataRequests.set(name, readDataFile(name).catch(() => {
      dataRequests.delete(name);
      throw new Error(`The file explorer/${name}.js is missing or damaged. Copy the whole reports directory, or run patchload repro.`);
    }));
  }
  return dataRequests.get(name);
}

// A text column is stored as its distinct labels, their display names, and one code per row.
const getLabel = (column, row) => column.labels[column.codes[row]];
const getDisplayName = (column, row) => (column.names ?? column.labels)[column.codes[row]];

const getElement = (id) => document.getElementById(id);

// Strings in `content` become text nodes, so user-defined text is never parsed as HTML.
function createElement(tag, content, properties = {}) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...[content].flat());
  return element;
}

const createNote = (text) => createElement("p", text, { className: "none" });
const createAlert = (text) => createElement("p", text, { className: "warning", role: "alert" });

function createTable(headings, rows, numericColumns = []) {
  const getClass = (value, column) => (numericColumns.includes(column) ? "n" : (value.textContent ?? value).length > 30 ? "prose" : "");
  const createRow = (tag, values) => createElement("tr", values.map((value, column) => createElement(tag, value, { className: getClass(value, column) })));
  const head = createElement("thead", createRow("th", headings)), body = createElement("tbody", rows.map((row) => createRow("td", row)));
  return createElement("div", createElement("table", [head, body], { className: rows.length > 8 ? "long" : "" }), { className: "scroll", tabIndex: 0 });
}

const formatFixed = (value, decimals = 3) => (Number.isFinite(value) ? value.toFixed(decimals) : "–");
const formatSignificant = (value, digits = 4) => (Number.isFinite(value) ? String(Number(value.toPrecision(digits))) : "–");

// The explorer and the lookup keep their state in the URL fragment, which following the skip link would replace.
document.querySelector("a.skip").addEventListener("click", (event) => {
  event.preventDefault();
  Object.assign(getElement("main"), { tabIndex: -1 }).focus();
});
