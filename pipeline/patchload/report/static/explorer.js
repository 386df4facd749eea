// The explorer: the view that the URL fragment describes, its statistics, its plot and its CSV.
// The fragment is #CAMPAIGN/SPECIMEN?load_case=end&formula=…, and either part may be absent.
"use strict";

const FILTERS = [...getElement("filters").querySelectorAll("select")].map((select) => select.id);
const CHECKBOXES = ["within", "unscoped"], RANGE_BOUNDS = ["low", "high"];
const DEFAULT_FILTERS = { sample: "test", load_case: "interior" };
const DEFAULT_FORMULAS = ["aisc360_16_crippling", "en1993_1_5_2006"];
const Y_AXES = {
  predicted_over_test: { label: "Predicted over test", unsafeSide: "Above 1", compute: (predicted, test) => predicted / test },
  test_over_predicted: { label: "Test over predicted", unsafeSide: "Below 1", compute: (predicted, test) => test / predicted },
  predicted: { label: "Predicted", compute: (predicted) => convertValue(predicted, FAILURE_LOAD) },
};

let currentView, latestRenderId = 0;

// Filters

const isSimulated = (view) => view.sample.endsWith("simulation");

// These filters always have a value, so that no statistic pools them. Campaigns of simulations
// come from different models and designs, so they are not pooled either.
const getRequiredFilters = (view) => ["sample", "load_case", ...(view.sample && isSimulated(view) ? ["campaign"] : [])];

const matchesFilter = (field, value, row) => (field === "governing" ? getGoverningIds(row).includes(value) : getText(field, row) === value);
const getGoverningIds = (row) => getText("governing", row).split(";").filter(Boolean);

// Returns a map from each value of `field` to its name, among the rows that the required filters before it select.
function getFilterOptions(field, view) {
  const required = getRequiredFilters(view), preceding = required.includes(field) ? required.slice(0, required.indexOf(field)) : required;
  const rows = archive.rows.filter((row) => getText("sample", row) && getText(field, row) && preceding.every((other) => getText(other, row) === view[other]));
  const options = new Map(field === "governing"
    ? rows.flatMap(getGoverningIds).map((id) => [id, archive.limit_states[id]])
    : rows.map((row) => [getText(field, row), getName(field, row)]));
  if (options.size === 1 && options.has({ odd_groups: "out", girder: "ordinary" }[field])) options.clear();
  return new Map([...options].sort(([, a], [, b]) => collator.compare(a, b)));
}

function selectRows(view) {
  const activeFilters = FILTERS.filter((field) => view[field]), hasRange = RANGE_BOUNDS.some((bound) => isFinite(view[bound]));
  const isInRange = (x) => !hasRange || !(isNaN(x) || x < view.low || x > view.high);
  return archive.rows.filter((row) => activeFilters.every((field) => matchesFilter(field, view[field], row)) && isInRange(convertValue(getNumber(view.x, row), view.x)));
}

const isPredicted = (predictions, row, view) => isFinite(predictions.load[row]) && !(view.within && getLabel(predictions.status, row) !== "ok");
const isCounted = (predictions, row, view) => isPredicted(predictions, row, view) && (view.unscoped || !predictions.out_of_scope[row]);

// The URL fragment

function parseSpecimenPath(path) {
  try {
    return findRow(...path.split("/").map(decodeURIComponent));
  } catch {
    return -1; // malformed percent-encoding
  }
}

// A value that the fragment omits, or that this study does not have, takes its default.
function parseFragment(fragment) {
  const [path, ...queryParts] = fragment.replace(/^#/, "").split("?"), query = new URLSearchParams(queryParts.join("?"));
  const row = parseSpecimenPath(path), view = { row, isSpecimenMissing: path.includes("/") && row < 0 };
  for (const field of FILTERS) {
    const options = getFilterOptions(field, view), candidates = [query.get(field)];
    if (getRequiredFilters(view).includes(field)) candidates.push(row >= 0 && getSpecimenFilter(field, row), DEFAULT_FILTERS[field], ...options.keys());
    view[field] = candidates.find((value) => options.has(value)) ?? "";
  }
  view.x = [query.get("x"), ...Object.keys(archive.axes)].find((axis) => Object.hasOwn(archive.axes, axis));
  view.y = [query.get("y"), ...Object.keys(Y_AXES)].find((axis) => Object.hasOwn(Y_AXES, axis));
  for (const name of CHECKBOXES) view[name] = query.has(name);
  for (const bound of RANGE_BOUNDS) view[bound] = parseFloat(query.get(bound));
  view.formulas = query.has("formula") ? [...new Set(query.getAll("formula"))].filter((id) => archive.formulas.has(id)) : getDefaultFormulas(view.load_case);
  return view;
}

// A specimen that no statistic counts is shown beside the sample that it would belong to.
function getSpecimenFilter(field, row) {
  if (field !== "sample" || getText("sample", row)) return getText(field, row);
  if (getText("role", row) !== "check") return getText("evidence", row);
  return isStiffened(row) ? "check_stiffened" : "check";
}

function getDefaultFormulas(loadCase) {
  const current = [...archive.formulas.values()].filter(({ is_current, load_cases }) => is_current && load_cases.includes(loadCase)).map(({ id }) => id);
  const preferred = DEFAULT_FORMULAS.filter((id) => current.includes(id));
  return preferred.length ? preferred : current.slice(0, 2);
}

function formatFragment(view) {
  const query = new URLSearchParams([...FILTERS, "x", "y"].filter((name) => view[name]).map((name) => [name, view[name]]));
  for (const bound of RANGE_BOUNDS) if (isFinite(view[bound])) query.set(bound, view[bound]);
  for (const name of CHECKBOXES) if (view[name]) query.set(name, "yes");
  for (const id of view.formulas.length ? view.formulas : [""]) query.append("formula", id);
  return `#${view.row < 0 ? "" : getSpecimenPath(view.row)}?${query}`;
}

// Statistics and plot. A "selection" is one formula's predictions with the rows that count for it.

function computeStatistics({ predictions, rows, outOfScopeCount }) {
  const ratios = rows.map((row) => predictions.load[row] / getNumber(FAILURE_LOAD, row));
  const count = ratios.length, mean = ratios.reduce((sum, ratio) => sum + ratio, 0) / count;
  const cov = Math.sqrt(ratios.reduce((sum, ratio) => sum + (ratio - mean) ** 2, 0) / (count - 1)) / mean;
  const unsafeShare = rows.filter((row) => predictions.unsafe[row]).length / count;
  return [createFormulaLink(predictions.formula), String(count), formatFixed(mean), formatFixed(cov), count ? `${Math.floor(100 * unsafeShare + 0.5)}%` : "–", String(outOfScopeCount)];
}

function createStatistics(selections, view) {
  if (!selections.length) return [createNote("Choose a formula.")];
  const headings = ["Formula", "n", "Mean", "COV", "Unsafe"];
  if (selections.some(({ outOfScopeCount }) => outOfScopeCount)) headings.push(view.unscoped ? "Out of scope, included" : "Out of scope, left out");
  const rows = selections.map((selection) => computeStatistics(selection).slice(0, headings.length));
  return [createElement("p", "The mean and the COV are those of predicted over test.", { className: "caption" }), createTable(headings, rows, [1, 2, 3, 4, 5])];
}

function buildSeries(predictions, rows, view) {
  return {
    mode: "markers",
    x: rows.map((row) => convertValue(getNumber(view.x, row), view.x)),
    y: rows.map((row) => Y_AXES[view.y].compute(predictions.load[row], getNumber(FAILURE_LOAD, row))),
    titles: rows.map(getSpecimenTitle),
    addresses: rows.map((row) => location.pathname + formatFragment({ ...view, row })),
  };
}

// Draws the plot and returns its caption.
async function drawPlot(selections, view) {
  let plottableCount = 0, plottedCount = 0, blankCount = 0;
  const highlights = [], series = selections.map(({ predictions, rows }) => {
    const plottable = rows.filter((row) => isFinite(getNumber(view.x, row)));
    const stride = Math.ceil(plottable.length * selections.length / archive.max_points), plotted = plottable.filter((_, index) => index % stride === 0);
    plottableCount += plottable.length;
    plottedCount += plotted.length;
    blankCount += rows.length - plottable.length;
    if (plottable.includes(view.row)) highlights.push({ ...buildSeries(predictions, [view.row], view), symbol: "circle-open", size: 18, colour: "#000000" });
    return { ...buildSeries(predictions, plotted, view), label: getFormulaName(predictions.formula), is_simulation: isSimulated(view) };
  });
  const { label, unsafeSide } = Y_AXES[view.y], isParity = !unsafeSide && view.x === FAILURE_LOAD;
  const chart = { series: [...series, ...highlights], x_label: archive.axes[view.x], log_x: archive.logarithmic.includes(view.x) };
  Object.assign(chart, unsafeSide ? { y_label: label, y_guide: 1 } : { y_label: `${label} (${getUnit(FAILURE_LOAD)})`, log_y: true });
  if (isParity) {
    const loads = series.flatMap(({ x }) => x).sort((a, b) => a - b);
    chart.series.push({ mode: "lines", x: loads, y: loads, style_index: 0, colour: "#444444" });
  }
  await drawChart(getElement("plot"), chart);
  return [
    unsafeSide ? `${label}. ${unsafeSide} is unsafe.` : `The predicted resistance.${isParity ? " Above the line is unsafe." : ""}`,
    plottedCount < plottableCount ? `The plot shows ${plottedCount} of ${plottableCount} points; the statistics use all of them.` : "",
    blankCount ? `${blankCount} points have no value on this axis; the statistics include them.` : "",
  ].join(" ").trim();
}

// CSV

function formatCsvCell(value) {
  if (typeof value === "number") return isFinite(value) ? String(value) : "";
  // A spreadsheet would evaluate such text as a formula.
  const text = /^(?:[=@\t\r]|[+-](?![\d.]+(?:[eE][+-]?\d+)?$|$))/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// Returns one row per specimen in kN, mm and MPa: its fields, every axis, and four columns per formula.
function buildCsv(view, loadedPredictions) {
  const fields = Object.keys({ ...archive.fields, ...archive.variables, ...archive.axes }).filter((field) => field in archive.texts || field in archive.numbers);
  const userNames = Object.values(archive.variables), results = ["predicted_kn", "predicted_over_test", "test_over_predicted", "status"];
  const getHeading = (field) => archive.variables[field] ?? (userNames.includes(field) ? `derived.${field}` : field);
  const header = [...fields.map(getHeading), ...loadedPredictions.flatMap(({ formula }) => results.map((name) => `${formula.id}.${name}`))];
  const lines = selectRows(view).map((row) => [
    ...fields.map((field) => (field in archive.texts ? getText(field, row) : Number(getNumber(field, row).toPrecision(12)))),
    ...loadedPredictions.flatMap((predictions) => {
      const load = isPredicted(predictions, row, view) ? predictions.load[row] : NaN, test = getNumber(FAILURE_LOAD, row);
      return [...[load, load / test, test / load].map((value) => Number(value.toPrecision(6))), getLabel(predictions.status, row)];
    }),
  ]);
  return [header, ...lines].map((line) => `${line.map(formatCsvCell).join(",")}\r\n`).join("");
}

async function downloadSelection() {
  const view = currentView, text = buildCsv(view, await Promise.all(view.formulas.map(loadPredictions)));
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  createElement("a", "", { href, download: "patchload-selection.csv" }).click();
}

// Controls. The fragment is the only state: a control changes it, and the page is rendered from it.

const getFormulaCheckboxes = () => [...getElement("formulas").querySelectorAll("input")];

function initialiseControls() {
  for (const [family, formulas] of Map.groupBy(archive.formulas.values(), (formula) => formula.family)) {
    const labels = formulas.map((formula) => createElement("label", [createElement("input", "", { type: "checkbox", value: formula.id }), getFormulaName(formula)]));
    getElement("formulas").append(createElement("details", [createElement("summary", family), ...labels]));
  }
  for (const [name, label] of Object.entries(archive.axes)) getElement("x").add(new Option(label, name));
  for (const [name, { label }] of Object.entries(Y_AXES)) getElement("y").add(new Option(label, name));
  getElement("controls").addEventListener("change", ({ target }) => target.id === "search" || handleControlChange(target));
  getElement("search").addEventListener("input", () => filterFormulaList({ expand: true }));
  getElement("download").addEventListener("click", downloadSelection);
  getElement("specimen-form").addEventListener("submit", (event) => {
    event.preventDefault();
    location.hash = formatFragment({ ...currentView, row: Number(getElement("specimen").value) });
  });
  addEventListener("hashchange", () => renderPage({ scroll: true }));
}

function handleControlChange(control) {
  const requested = { ...currentView, formulas: getFormulaCheckboxes().filter((box) => box.checked).map((box) => box.value) };
  for (const name of [...FILTERS, "x", "y"]) requested[name] = getElement(name).value;
  for (const name of CHECKBOXES) requested[name] = getElement(name).checked;
  for (const bound of RANGE_BOUNDS) requested[bound] = control.id === "x" ? NaN : getElement(bound).valueAsNumber;
  const view = parseFragment(formatFragment(requested));
  if (view.load_case !== currentView.load_case) {
    const applicable = view.formulas.filter((id) => archive.formulas.get(id).load_cases.includes(view.load_case));
    view.formulas = applicable.length ? applicable : getDefaultFormulas(view.load_case);
  }
  history.replaceState(null, "", formatFragment(view));
  renderPage({ scroll: false });
}

// Shows only the formulas that apply to the load case and match the search.
function filterFormulaList({ expand }) {
  const terms = normaliseText(getElement("search").value).split(/\s+/).filter(Boolean);
  for (const box of getFormulaCheckboxes()) {
    const { id, name, family, load_cases } = archive.formulas.get(box.value), text = normaliseText(`${name} ${family} ${id}`);
    box.parentNode.hidden = !(box.checked || load_cases.includes(currentView.load_case)) || !terms.every((term) => text.includes(term));
  }
  for (const family of getElement("formulas").children) {
    family.hidden = !family.querySelector("label:not([hidden])");
    if (expand) family.open = terms.length > 0;
  }
}

function renderControls(view, rows) {
  for (const field of FILTERS) {
    const select = getElement(field), options = [...getFilterOptions(field, view)];
    select.hidden = select.labels[0].hidden = !options.length;
    if (!getRequiredFilters(view).includes(field)) options.unshift(["", field === "odd_groups" ? "With them" : "All"]);
    select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  }
  for (const name of [...FILTERS, "x", "y"]) getElement(name).value = view[name];
  for (const bound of RANGE_BOUNDS) getElement(bound).value = isFinite(view[bound]) ? view[bound] : "";
  for (const name of CHECKBOXES) getElement(name).checked = view[name];
  for (const option of getElement("x").options) option.hidden = !rows.some((row) => isFinite(getNumber(option.value, row)));
  for (const box of getFormulaCheckboxes()) box.checked = view.formulas.includes(box.value);
  filterFormulaList({ expand: false });
  getElement("held-out-note").hidden = !view.sample.startsWith("check");
  getElement("download").textContent = `Download ${rows.length === 1 ? "this specimen" : `these ${rows.length} specimens`} as CSV`;
  getElement("specimen").replaceChildren(new Option("None", -1));
  for (const row of rows) getElement("specimen").add(new Option(getSpecimenTitle(row), row, false, row === view.row));
}

// Replaces every result with `error`, so that nothing from an earlier view remains.
function showError(error) {
  getElement("statistics").replaceChildren(createAlert(error.message));
  for (const id of ["plot-caption", "record"]) getElement(id).replaceChildren();
  getElement("plot").hidden = getElement("download").disabled = true;
}

async function renderPage({ scroll }) {
  const renderId = ++latestRenderId, view = currentView = parseFragment(location.hash), rows = selectRows(view);
  const recordElement = getElement("record"), statisticsElement = getElement("statistics");
  renderControls(view, rows);
  try {
    const loadedPredictions = await Promise.all(view.formulas.map(loadPredictions));
    await loadPlotly();
    const hint = view.isSpecimenMissing ? "The archive has no such specimen." : "Click a point to see its specimen.";
    const record = view.row < 0 ? [createNote(hint)] : await createRecord(view.row, view.formulas, recordElement.clientWidth);
    if (renderId !== latestRenderId) return;
    const selections = loadedPredictions.map((predictions) => ({
      predictions,
      rows: rows.filter((row) => isCounted(predictions, row, view)),
      outOfScopeCount: rows.filter((row) => predictions.out_of_scope[row]).length,
    }));
    statisticsElement.replaceChildren(...createStatistics(selections, view));
    recordElement.replaceChildren(...record);
    for (const element of [recordElement, statisticsElement]) enhanceTables(element);
    getElement("plot").hidden = getElement("download").disabled = false;
    getElement("plot-caption").textContent = await drawPlot(selections, view);
    if (scroll && (view.row >= 0 || view.isSpecimenMissing)) recordElement.scrollIntoView();
  } catch (error) {
    if (renderId === latestRenderId) showError(error);
  }
}

loadArchive().then(() => {
  initialiseControls();
  return renderPage({ scroll: true });
}).catch(showError);
