// Adds sorting and a text filter to long tables. Without JavaScript they remain plain tables.
"use strict";

const MIN_ROWS_FOR_FILTER = 13;
const collator = new Intl.Collator("en", { numeric: true });

function getSortKey(cell) {
  const text = cell.textContent.trim();
  if (text === "" || text === "–") return null;
  const value = parseFloat(text.replace("−", "-").replace("∞", "Infinity").replaceAll(",", ""));
  return cell.classList.contains("n") && !isNaN(value) ? value : text;
}

function sortByColumn(table, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const keyedRows = [...table.tBodies[0].rows].map((row) => [getSortKey(row.cells[heading.cellIndex]), row]);
  keyedRows.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null); // blanks stay last
    return sign * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
  });
  for (const [, row] of keyedRows) table.tBodies[0].append(row);
}

// Removes accents and case, so that "chacon" matches "Chacón".
const normaliseText = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function addFilter(table) {
  const rows = [...table.tBodies[0].rows];
  const [bar, input, count] = ["div", "input", "output"].map((tag) => document.createElement(tag));
  Object.assign(input, { type: "search", placeholder: "Filter the rows" });
  input.setAttribute("aria-label", "Filter the rows of the next table");
  count.value = `${rows.length} rows`;
  input.addEventListener("input", () => {
    const terms = normaliseText(input.value).split(/\s+/);
    for (const row of rows) {
      const text = normaliseText([...row.cells].map((cell) => cell.textContent).join(" "));
      row.hidden = !terms.every((term) => text.includes(term));
    }
    count.value = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  });
  bar.className = "filter";
  bar.append(input, count);
  table.parentNode.before(bar);
}

function enhanceTables(root) {
  for (const table of root.querySelectorAll("table.long")) {
    for (const heading of table.tHead.rows[0].cells) {
      const button = Object.assign(document.createElement("button"), { type: "button" });
      button.append(...heading.childNodes);
      heading.append(button);
      heading.addEventListener("click", () => sortByColumn(table, heading));
    }
    if (table.tBodies[0].rows.length >= MIN_ROWS_FOR_FILTER) addFilter(table);
  }
}

enhanceTables(document);
