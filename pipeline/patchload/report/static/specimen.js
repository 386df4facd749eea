// A specimen's record in the explorer: its drawing, its predictions, and its rows in the source.
"use strict";

const HIDDEN_FIELDS = ["campaign", "specimen_id", "source", "assumed", "doubtful", "exclusion_reason", "twin", "role", "variables"];
const MAX_BAR_OVER_FAILURE_LOAD = 3;

// Returns the entries of `sources.rows` or `sources.errata` that refer to the specimen.
const filterBySpecimen = (entries, row) => entries.filter((entry) => entry.campaign === getText("campaign", row) && entry.specimens.split("\n").includes(getText("specimen_id", row)));

function createStatusWarning(row) {
  const parts = [];
  if (getText("role", row) === "check") parts.push("It is in a held-out campaign, so it enters no fit, ranking or factor. ");
  if (getText("twin", row)) {
    const [campaign, ...idParts] = getText("twin", row).split("/"), specimenId = idParts.join("/"), original = findRow(campaign, specimenId);
    parts.push("It repeats ", createElement("a", `${specimenId} of ${getName("campaign", original)}`, { href: `#${getSpecimenPath(original)}` }), ". ");
  }
  if (getText("exclusion_reason", row)) parts.push(`Excluded: ${endSentence(getText("exclusion_reason", row))} `);
  if (getText("doubtful", row)) parts.push(`In doubt: ${endSentence(getText("doubtful", row))} `);
  if (!getText("sample", row)) parts.push("It is left out of the statistics.");
  return parts.length ? createElement("p", parts, { className: "warning" }) : "";
}

const endSentence = (text) => text.replace(/[^.]$/, "$&.");

function createPredictionBars(row, loadedPredictions) {
  const test = getNumber(FAILURE_LOAD, row), largest = Math.max(getFirstFinite(test, 0), ...loadedPredictions.map(({ load }) => load[row]));
  const fullScale = Math.min(largest, getFirstFinite(MAX_BAR_OVER_FAILURE_LOAD * test, largest));
  const createBarRow = (name, load, className) => {
    const bar = createElement("span", "", { className: `bar ${className}`, style: `width: ${100 * Math.min(load / fullScale, 1)}%` });
    return [createElement("div", name), createElement("div", bar, { className: "track" }), createElement("div", formatQuantity(load, FAILURE_LOAD), { className: "n" })];
  };
  const cells = loadedPredictions.flatMap(({ formula, load, unsafe, status }) => createBarRow(createFormulaLink(formula), load[row], `${unsafe[row] ? "unsafe" : ""} ${getLabel(status, row) === "ok" ? "" : "outside"}`));
  if (isFinite(test)) cells.unshift(...createBarRow(createElement("strong", getName("evidence", row)), test, "measured"));
  const caption = "The current codes, any proposed or recommended formula, and those chosen above, without their safety factors. An orange bar exceeds the failure load, and is unsafe. "
    + "A hollow bar is outside its formula's limits or scope." + (largest > fullScale ? ` Bars are cut at ${MAX_BAR_OVER_FAILURE_LOAD} times the failure load.` : "");
  const chart = createElement("div", cells, { className: "bars", style: `--reference: calc(${getFirstFinite(100 * test / fullScale, 0)}% - 2px)` });
  return createElement("figure", [chart, createElement("figcaption", caption)]);
}

function createPredictionTable(row, loadedPredictions) {
  const rows = loadedPredictions.filter(({ status }) => getLabel(status, row) !== "not_applicable").map(({ formula, load, status, reason }) => [
    createFormulaLink(formula), formatSignificant(convertValue(load[row], FAILURE_LOAD), 5), formatFixed(load[row] / getNumber(FAILURE_LOAD, row)),
    getLabel(status, row).replaceAll("_", " "), getDisplayName(reason, row),
  ]);
  const headings = ["Formula", `Predicted (${getUnit(FAILURE_LOAD)})`, "Predicted over test", "Status", "Reason"];
  return createElement("details", [createElement("summary", `All ${rows.length} formulas for this load case`), createTable(headings, rows, [1, 2])]);
}

function createPrintedRows(row, sources) {
  const createPrintedTable = ({ label, units, cells }) => {
    const table = createTable(cells.map(([heading]) => heading), [cells.map(([, text]) => text)]);
    table.classList.add("printed");
    return [createElement("p", `${label}, as printed${units ? `: ${units}` : ""}`, { className: "caption" }), table];
  };
  const entries = filterBySpecimen(sources.rows, row);
  const main = entries.find(({ label }) => getText("source", row).startsWith(`${label},`)) ?? entries[0], others = entries.filter((entry) => entry !== main);
  const details = createElement("details", [createElement("summary", "Its rows in the source's other tables"), ...others.flatMap(createPrintedTable)]);
  return [...(main ? createPrintedTable(main) : []), others.length ? details : ""];
}

function createErrataTable(row, sources, isModelLabelled) {
  const rows = filterBySpecimen(sources.errata, row).map(({ table, column, printed, corrected, evidence }) => [table, column, printed, corrected, evidence]);
  if (!rows.length) return [];
  return [createElement("p", `Errata and doubts${isModelLabelled ? ", model-labelled" : ""}`, { className: "caption" }), createTable(["Table", "Column", "Printed", "Corrected", "Evidence"], rows)];
}

function createFieldList(row) {
  const items = Object.entries({ ...archive.fields, ...archive.variables }).flatMap(([field, name]) => {
    const value = field in archive.texts ? getName(field, row) : isFinite(getNumber(field, row)) ? formatQuantity(getNumber(field, row), field, 5) : "";
    if (!value || HIDDEN_FIELDS.includes(field)) return [];
    return createElement("dl", [createElement("dt", name), createElement("dd", value + (isAssumed(field, row) ? " (assumed)" : ""))], { className: "facts" });
  });
  return createElement("div", items, { className: "columns" });
}

async function createRecord(row, selectedFormulaIds, availableWidth) {
  const [sources, ...loadedPredictions] = await Promise.all([loadData("sources"), ...[...archive.formulas.keys()].map(loadPredictions)]);
  const campaign = sources.campaigns.find((entry) => entry.campaign === getText("campaign", row));
  const readings = sources.readings.find((entry) => entry.campaign === campaign.campaign && entry.specimen_id === getText("specimen_id", row));
  const barPredictions = loadedPredictions.filter(({ formula, load }) => (formula.is_current || selectedFormulaIds.includes(formula.id)) && isFinite(load[row]));
  const assumptions = createElement("ul", campaign.assumptions.split("\n").map((text) => createElement("li", text)));
  return [
    createElement("h2", `Specimen ${getSpecimenTitle(row)}`),
    createStatusWarning(row),
    drawSpecimen(row, availableWidth),
    createElement("h3", "Predictions"),
    barPredictions.length ? createPredictionBars(row, barPredictions) : createNote("None of the current codes gives a load for it."),
    createPredictionTable(row, loadedPredictions),
    createElement("h3", "Source"),
    createElement("p", [
      createElement("strong", getText("source", row)), `. ${endSentence(campaign.citation)} `, createElement("a", "Its campaign", { href: campaign.page }), ". ",
      ...(readings ? [createElement("a", "Its readings", { href: readings.page }), "."] : []),
    ]),
    ...createPrintedRows(row, sources),
    ...createErrataTable(row, sources, campaign.is_model_labelled),
    createElement("h3", "In the archive"),
    createFieldList(row),
    campaign.assumptions ? createElement("details", [createElement("summary", "The campaign's assumptions"), assumptions]) : "",
  ];
}
