// Draws charts with Plotly. A chart has the fields of the Python class Chart in report/charts.py.
"use strict";

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777"];
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "x"];
const DASHES = ["solid", "dash", "dashdot", "dot"];
const REPORT_ROOT = new URL("..", document.currentScript.src);

// Plotly interprets some HTML tags and "%{...}" in labels.
const escapeLabel = (text = "") => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%{", "%&#123;");

function buildTrace(series, seriesIndex) {
  const { label, x, y, mode, titles, addresses, size } = series, index = series.style_index ?? seriesIndex;
  const color = series.colour ?? COLOURS[index % COLOURS.length];
  const symbol = (series.symbol ?? SYMBOLS[index % SYMBOLS.length]) + (series.is_simulation ? "-open" : "");
  return {
    type: "scatter", mode, x, y, name: escapeLabel(label), showlegend: Boolean(label), customdata: addresses,
    marker: { color, symbol, size: size ?? (mode === "markers" ? 7 : 5), opacity: 0.8 },
    line: { color, width: 1.5, dash: mode === "lines" ? DASHES[index % DASHES.length] : "solid" },
    text: titles?.map(escapeLabel),
    hovertemplate: `${titles ? "%{text}" : escapeLabel(label)}<br>%{x:.4g}, %{y:.4g}<extra></extra>`,
  };
}

// A logarithmic axis over less than this ratio would have too few ticks, so it is drawn as linear.
const MIN_LOG_RANGE = 5;

function buildAxis(label, values, isLogRequested) {
  const positive = values.filter((value) => value > 0);
  const ratio = positive.reduce((a, b) => Math.max(a, b), 0) / positive.reduce((a, b) => Math.min(a, b), Infinity);
  const logarithmic = isLogRequested && ratio > MIN_LOG_RANGE ? { type: "log", dtick: ratio > 300 ? 1 : "D2", minorloglabels: "complete" } : { type: "linear" };
  return { title: { text: escapeLabel(label), standoff: 8 }, zeroline: false, showline: true, linecolor: "#666666", automargin: true, ...logarithmic };
}

function buildLayout(chart) {
  const collect = (axis) => chart.series.flatMap((series) => series[axis]);
  const xaxis = buildAxis(chart.x_label, collect("x"), chart.log_x), yaxis = buildAxis(chart.y_label, collect("y"), chart.log_y);
  const guide = { type: "line", line: { color: "#222222", width: 1.2 } }, shapes = [];
  if ("x_guide" in chart) shapes.push({ ...guide, x0: chart.x_guide, x1: chart.x_guide, yref: "paper", y0: 0, y1: 1 });
  if ("y_guide" in chart) shapes.push({ ...guide, y0: chart.y_guide, y1: chart.y_guide, xref: "paper", x0: 0, x1: 1 });
  if (chart.x_range) xaxis.range = chart.x_range;
  if (chart.y_from_zero) yaxis.rangemode = "tozero";
  if (chart.row_labels) {
    const rows = chart.row_labels;
    Object.assign(yaxis, { tickvals: [...rows.keys()], ticktext: rows.map(escapeLabel), range: [rows.length - 0.4, -0.6] });
  }
  return {
    xaxis, yaxis, shapes, showlegend: true, hovermode: "closest", margin: { t: 10, r: 14, l: 45, b: 45 },
    // On a touch screen a drag must scroll the page.
    dragmode: matchMedia("(any-pointer: coarse)").matches ? false : "zoom",
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1b1f24" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", maxheight: 0.6, itemclick: false, itemdoubleclick: false },
  };
}

async function loadPlotly() {
  const source = await loadData("plotly");
  if (!window.Plotly) document.head.append(createElement("script", source));
}

async function drawChart(container, chart) {
  await loadPlotly();
  await Plotly.react(container, chart.series.map(buildTrace), buildLayout(chart), { responsive: true, displayModeBar: false });
  container.removeAllListeners("plotly_click");
  container.on("plotly_click", ({ points: [{ customdata: address }] }) => address && location.assign(new URL(address, REPORT_ROOT)));
}

// Each chart in the page is drawn when it first comes near the viewport.
const chartObserver = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (!isIntersecting) continue;
    chartObserver.unobserve(target);
    const chart = JSON.parse(target.textContent), [title, plot] = ["b", "div"].map((tag) => document.createElement(tag));
    title.textContent = chart.title ?? "";
    plot.role = "img";
    plot.ariaLabel = `${chart.y_label ?? "Rows"} against ${chart.x_label}`;
    target.style.setProperty("--legend-entries", chart.series.filter(({ label }) => label).length);
    target.replaceChildren(title, plot);
    drawChart(plot, chart).catch((error) => plot.replaceWith(createAlert(error.message)));
  }
}, { rootMargin: "300px" });

for (const container of document.querySelectorAll(".chart")) chartObserver.observe(container);
