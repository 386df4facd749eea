// Access to the archive's columns and to each formula's predictions. Values are stored in kN, mm and MPa.
"use strict";

const FAILURE_LOAD = "failure_load_kn";
let archive;

async function loadArchive() {
  archive = await loadData("specimens");
  archive.rows = [...Array(archive.row_count).keys()];
  archive.formulas = new Map(archive.formulas.map((formula) => [formula.id, formula]));
}

async function loadPredictions(formulaId) {
  const formula = archive.formulas.get(formulaId), columns = await loadData(`formulas/${formula.file}`);
  return { ...columns, formula, load: columns.load.map((load) => load ?? NaN) };
}

const getNumber = (field, row) => archive.numbers[field]?.[row] ?? NaN;
const getText = (field, row) => getLabel(archive.texts[field], row);
const getName = (field, row) => getDisplayName(archive.texts[field], row);
const isAssumed = (field, row) => getText("assumed", row).split(";").includes(field);
const isStiffened = (row) => isFinite(getNumber("stiffener_position_mm", row));

const findRow = (campaign, specimenId) => archive.rows.findIndex((row) => getText("specimen_id", row) === specimenId && getText("campaign", row) === campaign);
const getSpecimenPath = (row) => ["campaign", "specimen_id"].map((field) => encodeURIComponent(getText(field, row))).join("/");
const getSpecimenTitle = (row) => `${getText("specimen_id", row)}, ${getName("campaign", row)}`;

// Conversion to the report's display units.
const getUnit = (field) => archive.units[field]?.[0] ?? "";
const convertValue = (value, field) => value * (archive.units[field]?.[1] ?? 1);
const formatQuantity = (value, field, digits = 4) => `${formatSignificant(convertValue(value, field), digits)} ${getUnit(field)}`.replace(" °", "°");

const getFormulaName = ({ name, caution }) => (caution ? `${name} (${caution})` : name);
const createFormulaLink = (formula) => createElement("a", getFormulaName(formula), { href: formula.page });
