"use strict";
// Users' text only ever enters the page as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const RED = "#d1342b", BLUE = "#2f6db5", GREY = "#8a93a0";

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children) element.append(child);
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const shown = (value) =>
  value === null ? "undefined" : typeof value === "number" ? String(+value.toPrecision(4)) : String(value);
const label = (metric) => (metric === "n_leaves" ? "leaves" : metric.replaceAll("_", " "));
const header = (names) => html("thead", {}, html("tr", {}, ...names.map((name) => html("th", {}, name))));
const extent = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];

function scale(values, from, to) {
  let [low, high] = extent(values);
  const pad = (high - low) * 0.05 || Math.abs(low) * 0.05 || 1;
  [low, high] = [low - pad, high + pad];
  const at = (value) => from + ((value - low) / (high - low)) * (to - from);
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const round = [1, 2, 5, 10].find((m) => (high - low) / (m * power) <= 7) * power;
  const step = values.every(Number.isInteger) ? Math.max(round, 1) : round;
  at.ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) at.ticks.push(i * step);
  return at;
}

function writeSummary() {
  const ending = {
    bound: "These are all the trees within the chosen distance of the best.",
    count: "The list was cut at this number; more trees follow that are just as good or worse.",
    exhausted: "These are all the trees there are.",
  }[data.stopReason] ?? `The search was stopped early (${data.stopReason}), but these are truly the best.`;
  document.title = byId("title").textContent = data.title;
  if (data.chosenBy) {
    byId("summary").textContent =
      `The one decision tree that ${data.chosenBy} chose. Its objective, which is the training loss plus ` +
      `${data.costComplexity} for each leaf, is ${shown(data.objectives[0])}. Trees that it passed over may have a lower one.`;
    byId("coverage").textContent = `It is measured on ${data.rows.toLocaleString("en")} rows.`;
    return;
  }
  const among = data.constraints.length ? `, among those that meet ${data.constraints.join(" and ")} on the training rows` : "";
  byId("summary").textContent =
    `The best ${data.size} decision trees with at most ${data.maxDepth} questions on any path${among}. ` +
    `Their objective, which is the training loss plus ${data.costComplexity} for each leaf, runs from ` +
    `${shown(data.objectives[0])} to ${shown(data.objectives[1])}; lower is better. ${ending}`;
  const front = data.trees.filter((tree) => tree.onFront).length;
  byId("coverage").textContent =
    `The charts cover all ${data.size} trees, measured on ${data.rows.toLocaleString("en")} rows. ` +
    `The list holds the best ${data.bestCount}, and ${front} of the ${data.frontCount} on the Pareto front. ` +
    "Trees are numbered from 0, the best.";
}

function drawTradeoff() {
  if (!data.cloud.length) return byId("tradeoff").append("No tree has both values.");
  const [xName, yName] = data.axes;
  const x = scale(data.cloud.map((point) => point[0]), 62, 530);
  const y = scale(data.cloud.map((point) => point[1]), 300, 8);
  const [fewest, most] = extent(data.cloud.map((point) => point[2]));
  const chart = svg("svg", { viewBox: "0 0 540 345", role: "img", "aria-label": `${yName} against ${xName}` });
  for (const tick of x.ticks) chart.append(svg("text", { x: x(tick), y: 317 }, shown(tick)));
  for (const tick of y.ticks) {
    chart.append(svg("line", { x1: 62, x2: 530, y1: y(tick), y2: y(tick), stroke: "#e3e7ed" }),
                 svg("text", { x: 38, y: y(tick) + 4 }, shown(tick)));
  }
  chart.append(svg("text", { x: 296, y: 339 }, label(xName)),
               svg("text", { transform: "translate(10 154) rotate(-90)" }, label(yName)));
  for (const [across, up, leaves] of [...data.cloud].reverse()) {
    const lightness = 28 + (50 * (leaves - fewest)) / (most - fewest || 1);
    chart.append(svg("circle", { cx: x(across), cy: y(up), r: 2.6, fill: `hsl(213 55% ${lightness}%)` }));
  }
  const front = data.trees.filter((tree) => tree.onFront).sort((a, b) => a.values[xName] - b.values[xName]);
  const points = front.map((tree) => [x(tree.values[xName]), y(tree.values[yName])]);
  chart.append(svg("polyline", { points: points.join(" "), fill: "none", stroke: RED }));
  front.forEach((tree, i) => {
    const dot = svg("circle", { cx: points[i][0], cy: points[i][1], r: 5, fill: RED, class: "front" },
                    svg("title", {}, `Tree ${tree.number}`));
    dot.addEventListener("click", () => choose(tree, true));
    chart.append(dot);
  });
  byId("tradeoff").append(chart);
}

function listImportance() {
  byId("importance-note").textContent =
    `How much the ${data.classifies ? "share of wrong rows" : "mean squared error"} rises when a variable ` +
    "is scrambled: its range and mean over the trees. A range clear of zero means every tree needs it.";
  const x = scale([0, ...data.importance.flatMap((row) => [row.min, row.max])], 0, 150);
  const bar = (row) => svg("svg", { width: 150, height: 14 },
    svg("line", { x1: x(0), x2: x(0), y1: 0, y2: 14, stroke: GREY }),
    svg("line", { x1: x(row.min), x2: x(row.max), y1: 7, y2: 7, stroke: BLUE, "stroke-width": 4 }),
    svg("circle", { cx: x(row.mean), cy: 7, r: 3.5, fill: RED }),
    svg("title", {}, `${shown(row.min)} to ${shown(row.max)}`));
  const rows = data.importance.map((row) => html("tr", {},
    ...[row.feature, bar(row), shown(row.mean), `${shown(100 * row.share)}%`].map((cell) => html("td", {}, cell))));
  byId("importance").append(header(["variable", "range", "mean", "used by"]), fill(html("tbody", {}), {}, rows));
}

function drawTree(tree) {
  const widthOf = ([text]) => 7.4 * [...text].length + 16;
  const widest = extent(tree.nodes.map(widthOf))[1];
  const step = 12 + Math.max(extent(tree.nodes.map((n) => (n[3].length ? 0 : widthOf(n))))[1], widest * 0.67);
  const points = tree.nodes.map(([, x, depth]) => [widest / 2 + 2 + x * step, 16 + depth * 68]);
  const size = { width: extent(points.map((p) => p[0]))[1] + widest / 2 + 2, height: extent(points.map((p) => p[1]))[1] + 16 };
  const edges = svg("g", {}), boxes = svg("g", {});
  tree.nodes.forEach((node, i) => {
    const [x, y] = points[i], width = widthOf(node);
    node[3].forEach((child, side) => {
      const [toX, toY] = points[child];
      edges.append(svg("line", { x1: x, y1: y, x2: toX, y2: toY, stroke: GREY }),
                   svg("text", { x: (x + toX) / 2 + (side ? 18 : -16), y: (y + toY) / 2 - 2 }, side ? "yes" : "no"));
    });
    const colour = node[3].length ? "#eef2f7" : "#d9efe1";
    boxes.append(svg("rect", { x: x - width / 2, y: y - 13, width, height: 26, rx: 5, fill: colour, stroke: GREY }),
                 svg("text", { x, y: y + 4 }, node[0]));
  });
  byId("drawing").replaceChildren(svg("svg", size, edges, boxes));
}

function choose(tree, reveal) {
  for (const other of data.trees) other.row.setAttribute("aria-selected", other === tree);
  const values = ["n_leaves", ...data.metrics].map((name) => `${label(name)} ${shown(tree.values[name])}`);
  byId("chosen").textContent = `Tree ${tree.number}: ${values.join(", ")}`;
  drawTree(tree);
  if (reveal) byId("drawing").scrollIntoView({ block: "nearest" });
}

function applyFilters() {
  const feature = (id) => data.importance[byId(id).value]?.feature;
  const [wanted, banned, leaves] = [feature("with"), feature("without"), +byId("leaves").value];
  for (const tree of data.trees) {
    tree.row.hidden =
      (wanted !== undefined && !tree.features.includes(wanted)) || tree.features.includes(banned) ||
      (leaves > 0 && tree.values.n_leaves > leaves) || (byId("front").checked && !tree.onFront);
  }
  const count = data.trees.filter((tree) => !tree.row.hidden).length;
  byId("matches").textContent = `${count} of the ${data.trees.length} listed trees`;
}

function listTrees() {
  const names = ["objective", "n_leaves", ...data.metrics];
  for (const tree of data.trees) {
    const cells = [tree.number, tree.onFront ? "yes" : "", ...names.map((name) => shown(tree.values[name])),
                   tree.features.join(", ")];
    tree.row = html("tr", { tabindex: 0 }, ...cells.map((cell) => html("td", {}, cell)));
    tree.row.addEventListener("click", () => choose(tree, true));
    tree.row.addEventListener("keydown", (event) => event.key === "Enter" && choose(tree, true));
  }
  byId("trees").append(header(["tree", "Pareto", ...names.map(label), "variables"]),
                       fill(html("tbody", {}), {}, data.trees.map((tree) => tree.row)));
  data.importance.forEach((row, i) => {
    for (const id of ["with", "without"]) byId(id).append(html("option", { value: i }, row.feature));
  });
  const sizes = [...new Set(data.trees.map((tree) => tree.values.n_leaves))].sort((a, b) => a - b);
  for (const size of sizes) byId("leaves").append(html("option", {}, size));
  byId("filters").addEventListener("change", applyFilters);
}

writeSummary();
drawTradeoff();
listImportance();
listTrees();
applyFilters();
choose(data.trees[0], false);
