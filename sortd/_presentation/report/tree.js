// One tree: its drawing, its figures, and its text to copy.
const NARROWEST_LEAF = 108;

// `kind` is "training " or "test " if the leaf shows both.
function leafFigures(figures, kind) {
  const lines = [figures.rows ? counted(figures.rows, `${kind}row`) : `no ${kind}rows`];
  if (data.isWeighted && figures.rows) lines.push("by weight:");
  const parts = figures.bar.map(([colour, share]) => html("span", { style: `width:${100 * share}%;background:${colour}` }));
  return html("div", { class: kind }, [...lines, ...figures.lines].map((line) => html("small", {}, line)),
    parts.length ? html("div", { class: "bar" }, parts) : "");
}

function leafBox(leaf) {
  return html("div", { class: "node leaf", style: `background:${leaf.fill}` }, html("b", {}, number(leaf.title, 4, true)),
    leaf.remark ? html("small", {}, leaf.remark) : "",
    leaf.test ? html("div", { class: "sides" }, leafFigures(leaf, "training "), leafFigures(leaf.test, "test ")) : leafFigures(leaf, ""));
}

// A leaf without its rows.
function labelBox(label) {
  const colour = data.classes[label.class]?.[1];
  return html("span", { class: "node leaf" }, colour ? html("i", { style: `background:${colour}` }) : "", html("b", {}, number(label.title, 4, true)));
}

function branch(node, box, answer) {
  const head = answer ? html("span", { class: "answer" }, answer) : "";
  if (!node.yes) return html("li", {}, head, box(node));
  const missing = node.hasMissing ? html("small", {}, "missing counts as no") : "";
  const inFull = node.inFull ? html("details", {}, html("summary", {}, "all of them"), node.inFull) : "";
  return html("li", {}, head, html("div", { class: "node" }, `${node.question}?`, missing, inFull),
    html("ul", {}, branch(node.yes, box, "yes"), branch(node.no, box, "no")));
}

const leavesOf = (node) => (node.yes ? leavesOf(node.yes) + leavesOf(node.no) : 1);
// `box` draws a node that has no question.
const drawn = (root, box) => html("ul", { class: "tree outline", "data-leaves": leavesOf(root) }, branch(root, box));

function drawing(tree) {
  const legend = data.classes.map(([label, colour]) =>
    html("span", {}, html("i", { style: `background:${colour}` }), label));
  return html("div", {}, drawn(tree.root, leafBox), html("div", { class: "legend" }, legend));
}

// Draws each tree from the top down if it fits so.
function fitDrawings(mostWidth = Infinity) {
  for (const tree of document.querySelectorAll(".tree")) {
    const room = Math.min(tree.parentNode.clientWidth, mostWidth), each = room / tree.dataset.leaves - 16;
    tree.style.setProperty("--leaf-width", `${Math.min(each, 210)}px`);
    tree.className = "tree top-down";
    const width = tree.firstChild.lastChild.getBoundingClientRect().width;
    if (each < NARROWEST_LEAF || width > room) tree.className = "tree outline";
  }
}

function measuresTable(trees) {
  const rows = shownMeasures.map((measure) =>
    [explained(measure.title, measure.meaning), ...trees.map((tree) => measured(measure, tree.values[measure.place]))]);
  return table(`Measured on ${data.rowsName}`, ["measure", ...trees.map((tree) => `tree\u00a0${tree.number}`)], rows);
}

function groupsTable(groups, where) {
  const rows = groups.map(([name, size, ...rates]) => [name, number(size), ...rates.map(shareOrNumber)]);
  const caption = `By ${data.groupsName}, on ${where}. The figures of a small group are uncertain.`;
  return groups.length ? table(caption, ["group", "rows", ...data.groupColumns], rows, "groups") : "";
}

async function copyFrom(text, status) {
  try {
    await navigator.clipboard.writeText(text.textContent);
    status.textContent = "Copied.";
  } catch {
    getSelection().selectAllChildren(text);
    status.textContent = "The browser did not allow that. The text is selected, so copy it from here.";
  }
}

function copier(tree) {
  const text = html("pre", { hidden: "", tabindex: 0 }), status = html("span", { role: "status" });
  const aside = html("p", { class: "note", hidden: "" },
    "This SQL is for DuckDB and SQLite. For another database, run sortd show with --format sql and --dialect.");
  function copy(source) {
    text.hidden = source === undefined;
    if (text.hidden) return status.replaceChildren(tree.noSql);
    text.textContent = source;
    aside.hidden = source !== tree.sql;
    copyFrom(text, status);
  }
  const button = (label, source) => html("button", { type: "button", click: () => copy(source) }, label);
  return html("div", {},
    html("p", { class: "controls" }, button("Copy as rules", tree.rules), button("Copy as SQL", tree.sql), status), text, aside);
}
