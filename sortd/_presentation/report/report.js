// Puts the page together.
const PRINTED_WIDTH = 660;
let selected;

function scoresTable() {
  if (!data.scores) return "";
  const { models, columns } = data.scores;
  const head = columns.flatMap((column) => [column.title, ...(column.interval.length ? ["likely range"] : [])]);
  const cells = (place) => columns.flatMap((column, first) => {
    const shown = (values) => (column.decimals === null ? measured(column, values[place]) : fixed(values[place], column.decimals));
    const isAbsent = column.values[place] === null, isLate = columns.every((own) => own.values[place] === null);
    const range = column.interval.length ? [isAbsent ? "" : column.interval.map(shown).join(" to ")] : [];
    return [isAbsent ? (isLate && !first ? "out of time" : "") : shown(column.values), ...range];
  });
  const rows = models.map(([name, meaning], place) => [meaning ? explained(name, meaning) : name, ...cells(place)]);
  const defined = columns.filter((column) => column.meaning);
  return html("div", {},
    table("On the test rows. A likely range is a 95% confidence interval.", ["model", ...head], rows, "scores"),
    defined.length ? html("dl", { class: "meanings inline" }, meanings(defined)) : "");
}

function fairTable() {
  const measures = [...data.axes, LEAVES].map((place) => [place, data.measures[place]]);
  const rows = data.trees.filter((tree) => tree.isFair).map((tree) => [
    [html("button", { type: "button", class: "link", click: () => select(tree) }, `Tree ${tree.number}`), html("small", {}, remarksOn(tree))],
    ...measures.map(([place, measure]) => measured(measure, tree.values[place]))]);
  const head = ["tree", ...measures.map(([, measure]) => measure.title)];
  return rows.length ? table(`The best tree at each limit on the gap, on ${data.rowsName}`, head, rows, "fair") : "";
}

function showRecommended() {
  const groups = data.testGroups.length ? groupsTable(data.testGroups, "the test rows") : groupsTable(recommended.groups, data.rowsName);
  byId("recommended-tree").append(drawing(recommended));
  byId("recommended-copy").append(copier(recommended));
  byId("leaf-rows").textContent = `how many of ${data.rowsName}${data.scores ? " and of the test rows" : ""} end there, with ${data.wording.leaf}`;
  fill(byId("recommended-figures"), {}, [scoresTable() || measuresTable([recommended]), groups, fairTable()]);
  drawCharts(data.charts, byId("charts"));
  byId("simplicity").hidden = !data.simplicity;
  if (data.simplicity) drawCharts([data.simplicity], byId("by-size"));
}

function differences(first, second) {
  const only = (a, b) => a.variables.filter((place) => !b.variables.includes(place));
  const parts = [[first, second], [second, first]].flatMap(([a, b]) =>
    (only(a, b).length ? [`Only tree ${a.number} uses ${variablesOf(only(a, b))}.`] : []));
  if (!parts.length) parts.push("Both use the same variables.");
  const distance = first.isRecommended ? second.distance : second.isRecommended ? first.distance : null;
  if (first.line === second.line) parts.push("They predict the same for every row.");
  else if (distance !== null) parts.push(data.wording.apart.replace("{}", shareOrNumber(distance)));
  return html("p", { id: "differences" }, parts.join(" "));
}

function showSelected() {
  const asked = data.trees[byId("compare").value], other = asked === selected ? undefined : asked;
  const trees = other ? [selected, other] : [selected];
  const card = (tree) => html("div", {}, other ? html("h3", {}, `Tree ${tree.number}`) : "", drawing(tree), copier(tree));
  const remarks = remarksOn(selected);
  byId("selected-name").textContent = `Tree ${selected.number}${remarks && ` (${remarks})`}`;
  byId("selected-note").textContent = selected.equivalents ?
    `${counted(selected.equivalents, "other tree predicts", "other trees predict")} the same for every row.` : "";
  byId("selected-body").replaceChildren(other ? differences(selected, other) : "",
    html("div", { class: "pair" }, trees.map(card)), measuresTable(trees),
    ...trees.map((tree) => groupsTable(tree.groups, `${data.rowsName}, for tree ${tree.number}`)));
  for (const tree of data.trees) tree.row.setAttribute("aria-current", tree === selected);
  fitDrawings();
}

function select(tree) {
  selected = tree;
  byId("dot").replaceChildren();
  showSelected();
  byId("selected").focus({ preventScroll: true });
  byId("selected").scrollIntoView();
}

document.title = byId("title").textContent = data.title;
for (const [id, text] of Object.entries(data.text)) byId(id).textContent = text;
byId("notes").append(...data.notes.map((note) => html("li", {}, note)));
byId("set-rows").textContent = `The chart and the list are measured on ${data.rowsName}.`;
showRecommended();
listImportance();
drawTradeoff(select);
setUpList(select);
for (const tree of new Set([recommended, ...data.trees])) {
  const remarks = remarksOn(tree);
  byId("compare").append(html("option", { value: data.trees.indexOf(tree) }, `tree ${tree.number}${remarks && ` (${remarks})`}`));
}
byId("compare").addEventListener("change", showSelected);
selected = data.trees.find((tree) => !tree.isFair && tree.line !== recommended.line) ?? recommended;
showSelected();
setUpBuilder();
setUpCase();

let closed = [];
addEventListener("resize", () => fitDrawings(matchMedia("print").matches ? PRINTED_WIDTH : Infinity));
addEventListener("beforeprint", () => {
  closed = [...document.querySelectorAll("details:not([open])")];
  for (const details of closed) details.open = true;
  fitDrawings(PRINTED_WIDTH);
});
addEventListener("afterprint", () => {
  for (const details of closed) details.open = false;
  fitDrawings();
});
