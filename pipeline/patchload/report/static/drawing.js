// Draws a specimen to scale: its elevation with the load and supports, and its cross-section.
"use strict";

const MAX_DEPTH_PX = 170, ARROW_LENGTH_PX = 46, PLATE_THICKNESS_PX = 6;
const SECTION_SYMBOLS = {
  tf: "flange_thickness_mm", tw: "web_thickness_mm", hw: "web_depth_mm", d: "depth_mm",
  b1: "stiffener_position_mm", bst: "stiffener_width_mm", tst: "stiffener_thickness_mm",
};
const RESTRAINT_NOTES = { held: "The flanges are held against twist and sway.", free: "The loaded flange is free to twist and sway.", "": "The restraint is unknown." };

function createSvgElement(tag, attributes, ...content) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...content);
  return node;
}

const createPath = (d, className = "") => createSvgElement("path", { d, class: className });
const createRectangle = (x, y, width, height, className) => createSvgElement("rect", { x, y, width, height, class: className });
const createLabel = (x, y, text, anchor = "middle", className = "") => createSvgElement("text", { x, y, "text-anchor": anchor, class: className }, text);
const createSvg = (width, height, description, parts) => createSvgElement("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description }, ...parts);
const getFirstFinite = (...values) => values.find(isFinite) ?? NaN;

function formatDimension(symbol, field, row) {
  return `${symbol} = ${formatSignificant(convertValue(getNumber(field, row), field))}${isAssumed(field, row) ? "*" : ""}`;
}

// Returns the positions of the supports, stiffeners and ends, in mm from the centre of the bearing.
// At a "cut" end the drawing stops and the member continues.
function computeBeamLayout(row, depth) {
  const [span, panel, end, bearing] = ["span_mm", "panel_length_mm", "end_distance_mm", "bearing_length_mm"].map((f) => getNumber(f, row));
  const half = Math.max(getFirstFinite(bearing, 0), getFirstFinite(getNumber("spreader_length_mm", row), 0)) / 2, loadCase = getText("load_case", row);
  const halfLength = Math.max(half + depth, getFirstFinite(panel / 2 + depth / 4, 0));
  const beam = { supports: [], stiffeners: [], left: -halfLength, right: halfLength, cutLeft: true, cutRight: true, jack: NaN, notes: [] };
  if (loadCase === "end") {
    Object.assign(beam, { left: -getFirstFinite(end, half), cutLeft: false, right: Math.max(half + 2 * depth, getFirstFinite(panel + depth / 4, 0)) });
    if (isFinite(panel)) beam.stiffeners = [panel];
    if (isFinite(span)) {
      Object.assign(beam, { supports: [span], right: Math.max(span + depth / 4, half), ends: [0, span] });
      const loadShare = getNumber(FAILURE_LOAD, row) / getNumber("applied_load_kn", row);
      if (loadShare < 1) beam.jack = span * (1 - loadShare);
      beam.notes.push(loadShare < 1 ? "The jack is placed by statics." : "The position of the jack is not recorded.");
    }
  } else if (loadCase === "interior" && isFinite(span)) {
    const near = Math.min(span / 2, getFirstFinite(end, span)), far = span - near;
    Object.assign(beam, { supports: [-near, far], ends: [-near, far], left: -Math.max(near, half) - depth / 8, right: Math.max(far, half) + depth / 8 });
    beam.notes.push(near < span / 2 ? "The nearer support is drawn at the member's end." : "The load is drawn at midspan.");
  }
  if (loadCase !== "end") {
    if (isFinite(panel)) Object.assign(beam, { stiffeners: [-panel / 2, panel / 2], left: Math.min(beam.left, -panel / 2), right: Math.max(beam.right, panel / 2) });
    if (end < (beam.supports.length ? span : 2 * halfLength)) Object.assign(beam, { left: -end, cutLeft: false });
  }
  beam.stiffeners = beam.stiffeners.filter((position) => position >= beam.left && position <= beam.right);
  if (!isFinite(span) && loadCase !== "opposite") beam.notes.push("The span is not recorded.");
  return beam;
}

// Draws an arrow that ends at (x, y): from above if side is -1, from below if it is 1.
function drawForce(x, y, side, text, degrees = 0) {
  const arrow = createPath(`M${x} ${y + side * ARROW_LENGTH_PX}V${y + side * 11}h-3L${x} ${y + side * 3}l3 ${side * 8}h-3`, "force");
  arrow.setAttribute("transform", `rotate(${-degrees} ${x} ${y})`);
  return [arrow, createLabel(x + 8 + (side > 0 ? ARROW_LENGTH_PX * Math.sin(degrees * Math.PI / 180) : 0), y + side * 38 + 5, text, "start", "force")];
}

function drawDimensionLine(from, to, y, text) {
  return [createPath(`M${from} ${y - 4}v8M${to} ${y - 4}v8M${from} ${y}H${to}`, "thin"), createLabel(Math.max((from + to) / 2, 34), y - 5, text)];
}

// Draws the bearing on one flange, with its spreader plate, if any, and its force.
function drawBearing(row, x, y, side, scale, text) {
  const parts = [], length = getNumber("bearing_length_mm", row) * scale;
  const addPlate = (width, thickness, className) => {
    parts.push(createRectangle(x - width / 2, side < 0 ? y - thickness : y, width, thickness, className));
    y += side * thickness;
  };
  const spreader = getNumber("spreader_length_mm", row) * scale, loaded = getNumber("spreader_load_length_mm", row) * scale;
  if (spreader) addPlate(spreader, getFirstFinite(getNumber("spreader_thickness_mm", row) * scale, 2), "steel");
  const width = spreader ? getFirstFinite(loaded, length) : length;
  if (width) addPlate(width, PLATE_THICKNESS_PX, "plate");
  if (isFinite(length) && text) parts.push(createLabel(x + 8, y + side * 16 + 5, formatDimension("lb", "bearing_length_mm", row), "start"));
  return [...parts, ...drawForce(x, y, side, text, getNumber("load_angle_deg", row) || 0)];
}

// Returns the y of a longitudinal stiffener's upper face, and its thickness. At an end the lower flange is loaded.
function locateStiffener(row, top, bottom, scale) {
  const clear = (getFirstFinite(getNumber("flange_thickness_mm", row), 0) + getNumber("stiffener_position_mm", row)) * scale;
  const thickness = getFirstFinite(getNumber("stiffener_thickness_mm", row) * scale, 1);
  return [getText("load_case", row) === "end" ? bottom - clear - thickness : top + clear, thickness];
}

function drawElevation(row, beam, depth, width) {
  const loadCase = getText("load_case", row), margin = 14;
  const offset = loadCase === "opposite" ? depth * Math.tan((getNumber("load_angle_deg", row) || 0) * Math.PI / 180) : 0;
  beam.right += offset;
  const scale = Math.min((width - 2 * margin) / (beam.right - beam.left), MAX_DEPTH_PX / depth);
  const toPixelX = (mm) => (width - (beam.right - beam.left) * scale) / 2 + (mm - beam.left) * scale;
  const top = loadCase === "end" && !isFinite(beam.jack) ? 28 : 72, height = depth * scale, bottom = top + height;
  const [left, right] = [toPixelX(beam.left), toPixelX(beam.right)], flange = getFirstFinite(getNumber("flange_thickness_mm", row) * scale, 0);
  const parts = [createRectangle(left, top, right - left, height, "open"), createPath(`M${left} ${top}H${right}M${left} ${bottom}H${right}`)];
  if (flange) parts.push(createRectangle(left, top, right - left, flange, "steel"), createRectangle(left, bottom - flange, right - left, flange, "steel"));
  parts.push(createPath(`M${left} ${top}V${bottom}`, beam.cutLeft ? "cut" : ""), createPath(`M${right} ${top}V${bottom}`, beam.cutRight ? "cut" : ""));
  parts.push(...beam.stiffeners.map((mm) => createRectangle(toPixelX(mm) - 1, top, 2, height, "steel")));
  if (isStiffened(row)) {
    const [from, to] = beam.stiffeners.length ? [beam.left, ...beam.stiffeners].slice(-2).map(toPixelX) : [left, right];
    const [y, thickness] = locateStiffener(row, top, bottom, scale);
    parts.push(createRectangle(from, y, to - from, thickness, "steel stiffener"));
  }
  parts.push(...beam.supports.map((mm) => createPath(`M${toPixelX(mm)} ${bottom}l-7 12h14z`, "web")));

  const load = isFinite(getNumber(FAILURE_LOAD, row)) ? formatQuantity(getNumber(FAILURE_LOAD, row), FAILURE_LOAD) : "P";
  if (loadCase !== "end") parts.push(...drawBearing(row, toPixelX(0), top, -1, scale, load));
  if (loadCase !== "interior") parts.push(...drawBearing(row, toPixelX(offset), bottom, 1, scale, loadCase === "end" ? load : ""));
  if (isFinite(beam.jack)) parts.push(...drawForce(toPixelX(beam.jack), top, -1, formatQuantity(getNumber("applied_load_kn", row), FAILURE_LOAD)));
  if (loadCase === "end" && isFinite(getNumber("end_distance_mm", row))) parts.push(...drawDimensionLine(left, toPixelX(0), top - 8, formatDimension("x", "end_distance_mm", row)));

  let below = bottom + (loadCase === "interior" ? 8 : 56);
  if (beam.stiffeners.length === (loadCase === "end" ? 1 : 2)) {
    const ends = [0, ...beam.stiffeners].slice(-2).map(toPixelX);
    parts.push(...drawDimensionLine(...ends, (below += 24), formatDimension("a", "panel_length_mm", row)));
  }
  if (beam.ends) parts.push(...drawDimensionLine(...beam.ends.map(toPixelX), (below += 24), formatDimension("L", "span_mm", row)));
  return createSvg(width, below + 10, "Elevation of the specimen, with its load and supports", parts);
}

function drawCrossSection(row, depth) {
  const [flangeWidth, flange, web, outstand] = ["flange_width_mm", "flange_thickness_mm", "web_thickness_mm", "stiffener_width_mm"].map((f) => getNumber(f, row));
  const eccentricity = getFirstFinite(getNumber("load_eccentricity_mm", row), 0), side = getText("load_case", row) === "end" ? 1 : -1;
  const scale = Math.min(MAX_DEPTH_PX / depth, 84 / Math.max(getFirstFinite(flangeWidth, 0), getFirstFinite(2 * outstand + web, 0), 2 * eccentricity));
  const isLoadedAbove = eccentricity && side < 0, x = 56, top = isLoadedAbove ? ARROW_LENGTH_PX + 4 : 26, bottom = top + depth * scale;
  const parts = [createRectangle(x - web * scale / 2, top, web * scale, depth * scale, "steel")];
  const half = getFirstFinite(flangeWidth * scale / 2, 24), thickness = getFirstFinite(flange * scale, 0), className = isFinite(flangeWidth) ? "steel" : "cut";
  if (thickness) parts.push(createRectangle(x - half, top, 2 * half, thickness, className), createRectangle(x - half, bottom - thickness, 2 * half, thickness, className));
  if (isFinite(flangeWidth)) parts.push(...drawDimensionLine(x - half, x + half, isLoadedAbove ? bottom + 24 : top - 8, formatDimension("bf", "flange_width_mm", row)));
  if (isStiffened(row)) {
    const [y, height] = locateStiffener(row, top, bottom, scale), width = getFirstFinite(outstand * scale, 16);
    parts.push(createRectangle(x - web * scale / 2 - width, y, width, height, isFinite(outstand) ? "steel stiffener" : "cut"));
  }
  if (eccentricity) parts.push(...drawForce(x + eccentricity * scale, side < 0 ? top : bottom, side, formatDimension("e", "load_eccentricity_mm", row)));
  if (getText("restraint", row) === "held") parts.push(...[top + thickness / 2, bottom - thickness / 2].map((y) => createPath(`M${x - half} ${y}l-10 -5v10z`, "plate")));
  const dimensions = Object.entries(SECTION_SYMBOLS).filter(([, field]) => isFinite(getNumber(field, row)));
  parts.push(...dimensions.map(([symbol, field], line) => createLabel(x + half + 8, top + 8 + 20 * line, formatDimension(symbol, field, row), "start")));
  const height = Math.max(bottom + (eccentricity ? ARROW_LENGTH_PX : 0), top + 20 * dimensions.length - 8) + 6;
  return createSvg(198, height, "Cross-section of the specimen", parts);
}

function drawSpecimen(row, availableWidth) {
  const depth = getFirstFinite(getNumber("depth_mm", row), getNumber("web_depth_mm", row) + 2 * getFirstFinite(getNumber("flange_thickness_mm", row), 0));
  if (!isFinite(depth)) return createElement("p", "Its depth is not recorded, so it cannot be drawn.", { className: "none" });
  const beam = computeBeamLayout(row, depth), width = availableWidth > 640 ? availableWidth - 220 : availableWidth;
  const views = createElement("div", [drawElevation(row, beam, depth, width), drawCrossSection(row, depth)], { className: `views ${getText("material", row)}` });
  const notes = [`Each view is to scale, in ${getUnit("span_mm") === "in" ? "inches" : "mm"}, with the load at failure.`, ...beam.notes, "The member may continue beyond a dashed edge."];
  notes.push(`${getName("material", row)} steel.`, RESTRAINT_NOTES[getText("restraint", row)]);
  if (isStiffened(row)) notes.push("The longitudinal stiffener is drawn as a flat on one side.");
  if (views.textContent.includes("*")) notes.push("* Assumed.");
  return createElement("figure", [views, createElement("figcaption", notes.join(" "))]);
}
