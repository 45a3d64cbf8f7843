// The list of trees, with its filters and its order.
const DISTANCE = {
  title: "differs from the recommended",
  meaning: data.wording.distance,
};
const columns = [
  { title: "tree", meaning: "Its place in the set. One with an X comes from another search.", key: (tree) => data.trees.indexOf(tree) },
  ...shownMeasures.map((measure) => ({ ...measure, key: (tree) => tree.values[measure.place], text: (value) => measured(measure, value) })),
  { ...DISTANCE, key: (tree) => tree.distance, text: shareOrNumber },
  { title: "equivalent", meaning: "How many other trees predict the same for every row. Blank if they were not counted.",
    key: (tree) => tree.equivalents, text: (count) => (count === null ? "" : number(count)) },
  { title: "variables", meaning: "What the tree asks about.", key: (tree) => variablesOf(tree.variables) },
];
const order = { column: columns[0], sign: 1 };

function passes(tree) {
  const [wanted, banned, leaves] = ["with", "without", "leaves"].map((id) => byId(id).value);
  return (wanted === "" || tree.variables.includes(+wanted)) && (banned === "" || !tree.variables.includes(+banned)) &&
    (leaves === "" || tree.values[LEAVES] <= +leaves) && (tree.onFront || !byId("front").checked);
}

function compareTrees(first, second) {
  const [a, b] = [first, second].map(order.column.key);
  if (a === null || b === null) return (a === null) - (b === null);
  return order.sign * (typeof a === "string" ? a.localeCompare(b) : a - b);
}

function sayMatches(lines) {
  const [wanted, banned] = ["with", "without"].map((id) => data.importance[byId(id).value]);
  const parts = [lines ? `${counted(lines, "line")}.` : "No listed tree passes all the filters, though one that is not listed may."];
  if (wanted) parts.push(`Of all ${data.size} trees, ${percent(wanted.share)} use ${wanted.name}.`);
  if (banned?.share === 1) parts[0] = `No line, since every tree of the set uses ${banned.name}. ${data.margin}`;
  else if (banned) parts.push(`Of all ${data.size} trees, ${percent(1 - banned.share)} do without ${banned.name}.`);
  byId("matches").textContent = parts.join(" ");
}

function showList() {
  const lines = new Map(), claim = (tree) => 2 * tree.isRecommended + tree.isFair;
  for (const tree of data.trees) {
    const isIn = passes(tree);
    tree.dot?.classList.toggle("out", !isIn);
    if (isIn && (!lines.has(tree.line) || claim(tree) > claim(lines.get(tree.line)))) lines.set(tree.line, tree);
  }
  // The page cannot tell which of the unlisted trees pass.
  const isFiltered = ["with", "without", "leaves"].some((id) => byId(id).value) || byId("front").checked;
  for (const dot of document.querySelectorAll(".unlisted")) dot.classList.toggle("out", isFiltered);
  for (const column of columns) {
    column.head.setAttribute("aria-sort", column !== order.column ? "none" : order.sign > 0 ? "ascending" : "descending");
  }
  byId("trees").tBodies[0].replaceChildren(...[...lines.values()].sort(compareTrees).map((tree) => tree.row));
  sayMatches(lines.size);
}

const remarksOn = (tree) => [tree.isRecommended && "recommended", tree.note].filter(Boolean).join("; ");

function setUpList(select) {
  const alignment = (column) => ({ class: column.text ? "figure" : "" });
  for (const column of columns) {
    const click = () => {
      Object.assign(order, { sign: order.column === column ? -order.sign : 1, column });
      showList();
    };
    column.head = html("th", { scope: "col", title: column.meaning, ...alignment(column) },
      html("button", { type: "button", click }, column.title));
  }
  for (const tree of data.trees) {
    const cells = columns.slice(1).map((column) => html("td", alignment(column), (column.text ?? String)(column.key(tree))));
    tree.row = html("tr", { click: () => select(tree) },
      html("th", { scope: "row" }, html("button", { type: "button", class: "link" }, `Tree ${tree.number}`), html("small", {}, remarksOn(tree))), cells);
  }
  byId("trees").append(html("thead", {}, html("tr", {}, columns.map((column) => column.head))), html("tbody", {}));
  byId("columns").append(...meanings(columns));
  data.importance.forEach((row, place) => {
    if (row.share === 0 && !data.trees.some((tree) => tree.variables.includes(place))) return;
    for (const id of ["with", "without"]) byId(id).append(html("option", { value: place }, row.name));
  });
  const sizes = [...new Set(data.trees.map((tree) => tree.values[LEAVES]))].sort((a, b) => a - b);
  byId("leaves").append(...sizes.map((size) => html("option", {}, size)));
  byId("filters").addEventListener("change", showList);
  showList();
}
