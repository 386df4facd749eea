// Look up a beam. Every number comes from the table that analysis/summaries/lookup.py computes.
// The fragment holds the choice: #section=W18x40&grade=A992&bearing=100&load_case=end
"use strict";

const DEFAULT_SECTION = "W18x40";
let lookup;

// Reduces a section's name to its letters and numbers, so that "HE 300 B" and "heb300" are equal.
function normaliseSectionName(name) {
  const text = name.toUpperCase().replace(/(?<=\d)\s*[X×*]\s*(?=\d)/g, " ");
  return `${text.replace(/[^A-Z]/g, "")} ${text.match(/\d+(?:\.\d+)?/g)?.map(Number)}`;
}

function findSection(name) {
  const key = normaliseSectionName(name);
  return lookup.sections.find((section) => [section.name, section.metric_name].some((known) => known && normaliseSectionName(known) === key));
}

// Returns the table row for `query`, and sets each select to the requested value or to its default.
function selectRow(section, query) {
  let rows = [...lookup.median.keys()].filter((row) => getLabel(lookup.section_codes, row) === section.name);
  const substitutions = [];
  for (const [name, column] of Object.entries(lookup.choices)) {
    const options = new Map(rows.map((row) => [getLabel(column, row), getDisplayName(column, row)]));
    const value = [query.get(name), ...column.defaults].find((candidate) => options.has(candidate));
    getElement(name).replaceChildren(...[...options].map(([key, text]) => new Option(text, key, false, key === value)));
    if (query.has(name) && query.get(name) !== value) substitutions.push(`The table has no ${name.replace("_", " ")} “${query.get(name)}” for this section, so ${options.get(value)} is shown.`);
    rows = rows.filter((row) => getLabel(column, row) === value);
  }
  return { row: rows[0], substitutions };
}

const formatLoad = (load) => (load === null ? "–" : `${load.toLocaleString("en")}\u00a0${lookup.force_unit}`);

function createEstimate(row) {
  const { median, lower, upper, status, reason } = lookup;
  if (median[row] === null) return [createElement("p", `The resistance model does not cover this beam: ${getDisplayName(reason, row)}.`, { className: "warning" })];
  const claim = ["The median resistance is ", createElement("strong", formatLoad(median[row])), `, with a 90% prediction interval from ${formatLoad(lower[row])} to ${formatLoad(upper[row])}.`];
  const parts = [createElement("p", claim, { className: "claim", id: "estimate" })];
  if (getLabel(status, row) !== "ok") parts.push(createElement("p", `This beam is outside the simulated range, so the estimate is an extrapolation: ${getDisplayName(reason, row)}.`, { className: "warning" }));
  return parts;
}

function createCodeBars(row) {
  const { median, lower, upper } = lookup;
  const fullScale = 1.02 * Math.max(upper[row], ...lookup.codes.map(({ design }) => design[row]));
  const toPercent = (load) => `${100 * load / fullScale}%`;
  const cells = lookup.codes.flatMap(({ name, design, limit_state }) => {
    const isUnsafe = lower[row] !== null && design[row] > lower[row];
    const bar = design[row] === null ? "" : createElement("span", "", { className: isUnsafe ? "bar unsafe" : "bar", style: `width: ${toPercent(design[row])}` });
    return [
      createElement("div", [createElement("strong", name), createElement("small", getDisplayName(limit_state, row))]),
      createElement("div", bar, { className: "track" }),
      createElement("div", formatLoad(design[row]), { className: "n" }),
    ];
  });
  const style = `--reference: ${toPercent(median[row])}; --lower: ${toPercent(lower[row])}; --upper: ${toPercent(upper[row])}`;
  const caption = "Each bar is a design resistance, with its resistance factor, beside the limit state that governs."
    + (median[row] === null ? "" : " The black line is the median estimate, and the grey band is its interval. A bar is orange if it reaches into the band.");
  return createElement("figure", [createElement("div", cells, { className: median[row] === null ? "bars no-estimate" : "bars", id: "codes", style }), createElement("figcaption", caption)]);
}

function createNearestTests(row) {
  const tests = lookup.nearest.map((indices) => lookup.tests[indices[row]]).filter(Boolean);
  if (!tests.length) return [createElement("p", "No test of this load case is counted, so the estimate rests on simulations.", { className: "warning" })];
  const rows = tests.map(({ title, address, cells }) => [createElement("a", title, { href: address }), ...cells]);
  return [
    createElement("p", "Test over estimate compares each test with the model's median for that specimen, predicted without the loads of its laboratory.", { className: "caption" }),
    Object.assign(createTable(lookup.test_headings, rows, [1, 2, 3, 4, 5, 6]), { id: "nearest" }),
  ];
}

function createCommand(section, row) {
  const settings = [`section=${section.name}`, ...Object.values(lookup.choices).map((column) => column.settings[column.codes[row]])];
  const options = settings.flatMap((setting) => [" ", createElement("span", `--set "${setting}"`)]);
  return createElement("pre", ["patchload estimate", ...options], { id: "command" });
}

function renderPage() {
  const query = new URLSearchParams(location.hash.slice(1)), name = query.get("section") ?? DEFAULT_SECTION, section = findSection(name);
  getElement("section").value = section?.name ?? name;
  if (!section) {
    selectRow(findSection(DEFAULT_SECTION), query); // fills the selects
    getElement("result").replaceChildren(createAlert(`“${name}” is not in the table of standard sections. Type a name such as W18x40, IPE 300, HE 300 B, UB 457x191x67 or 310UB40.4.`));
    return;
  }
  const { row, substitutions } = selectRow(section, query);
  getElement("result").replaceChildren(
    ...substitutions.map(createAlert),
    createElement("h2", section.metric_name ? `${section.name} (${section.metric_name})` : section.name),
    createNote(section.dimensions),
    ...createEstimate(row),
    createElement("h3", "Design resistance in each code"),
    createCodeBars(row),
    createElement("h3", "The nearest tests"),
    ...createNearestTests(row),
    createElement("h3", "Another bearing, span or moment"),
    createElement("p", "This command gives the same numbers, and accepts any dimensions:"),
    createCommand(section, row),
  );
}

function handleChoice(event) {
  event.preventDefault();
  const query = new URLSearchParams(new FormData(getElement("choice"))), section = findSection(query.get("section"));
  // A section of another family has other grades.
  if (section && !section.grades.includes(query.get("grade"))) query.delete("grade");
  history.replaceState(null, "", `#${query}`);
  renderPage();
}

loadData("lookup").then((data) => {
  lookup = data;
  getElement("sections").append(...lookup.sections.map(({ name, metric_name }) => new Option(metric_name, name)));
  for (const type of ["change", "submit"]) getElement("choice").addEventListener(type, handleChoice);
  addEventListener("hashchange", renderPage);
  renderPage();
}).catch((error) => getElement("result").replaceChildren(createAlert(error.message)));
