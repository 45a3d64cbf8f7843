// The tool in which the reader enters a case.
const SHOWN_WAYS = 8;
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const hasClasses = data.classes.length > 0;
const outputText = (value) => (hasClasses ? percent(value) : number(value));
const binText = (column, bin) => column.texts[bin] ?? "missing";

function stepText(column, from, to) {
  if (!column.cuts || from === missingBin(column)) return binText(column, to);
  return to > from ? `raise to just over ${column.cuts[to - 1]}` : `lower to ${column.cuts[to]}`;
}

function fieldFor(column, place) {
  const id = `case-${place}`, bins = [...column.texts.keys(), ...(column.hasMissing ? [missingBin(column)] : [])];
  if (column.points) {
    column.field = html("input", { id, type: "text", value: column.number, autocomplete: "off", placeholder: column.hasMissing ? "missing" : "" });
  } else {
    column.field = html("select", { id }, bins.map((bin) => html("option", { value: bin }, binText(column, bin))));
    column.field.value = column.start;
  }
  column.isFree = html("input", { type: "checkbox", checked: "", "aria-label": `${column.name} may change` });
  return html("div", {}, html("label", { for: id }, column.name), column.field, html("label", { class: "note" }, column.isFree, " may change"));
}

// Undefined if the field holds no value that the trees could take.
function enteredBin(column) {
  const text = column.field.value.trim();
  if (!column.points) return +text;
  if (!text && column.hasMissing) return missingBin(column);
  return NUMBER.test(text) && Number.isFinite(+text) ? column.points.filter((point) => point < +text).length : undefined;
}

function followRecommended(bins) {
  const steps = [];
  let node = held.recommended;
  while (node.yes) {
    const test = held.tests[node.test], side = isIn(test.passing, bins[test.column]) ? "yes" : "no";
    steps.push(html("li", {}, `${test.inFull ?? test.question}? `, html("b", {}, side)));
    node = node[side];
  }
  byId("case-path").replaceChildren(html("ol", {}, steps), html("p", {}, "It predicts ", labelBox(node)));
  return node;
}

function showVotes(votes) {
  const shareOf = (some) => total(some, (vote) => vote.trees) / held.size;
  const byClass = data.classes.map(([name, colour], place) => {
    const share = shareOf(votes.filter((vote) => vote.label.class === place));
    const bar = html("span", { class: "bar" }, html("span", { style: `width:${100 * share}%;background:${colour}` }));
    return share ? [name, percent(share), bar] : null;
  }).filter(Boolean);
  const byOutput = held.outputs.map(([place, name]) => {
    const mean = total(votes, (vote) => vote.trees * vote.label.numbers[place]) / held.size;
    return [name, ...[mean, ...extent(votes.map((vote) => vote.label.numbers[place]))].map(outputText)];
  });
  const among = `Over ${counted(held.size, "tree")}`;
  byId("case-votes").replaceChildren(hasClasses ? table(among, ["prediction", "share of the trees", ""], byClass, "votes") : "",
    byOutput.length ? table(among, ["", "mean", "lowest", "highest"], byOutput, "ranges") : "");
}

// The other classes than the recommended tree's, or else the numbers beyond those of all the trees.
function otherOutcomes(own, votes) {
  if (hasClasses) {
    return data.classes.map(([name], place) => ({ name, holds: (label) => label.class === place })).filter((_, place) => place !== own.class);
  }
  return held.outputs.flatMap(([place, name]) => {
    const [low, high] = extent(votes.map((vote) => vote.label.numbers[place])), head = name === "prediction" ? "" : `${name} `;
    return [{ name: `${head}above ${number(high)}`, holds: (label) => label.numbers[place] > high },
      { name: `${head}below ${number(low)}`, holds: (label) => label.numbers[place] < low }];
  });
}

function showChanges(bins, outcomes) {
  const points = +byId("case-share").value, free = [...held.columns.keys()].filter((place) => held.columns[place].isFree.checked);
  const { found, most } = counterfactuals(bins, free, outcomes, Math.ceil(points * held.size / 100));
  const aim = hasClasses ? "to another prediction than the recommended tree's" : "beyond what any of them predicts now";
  if (!found.length) {
    return byId("case-changes").replaceChildren(html("p", {},
      `No allowed change to one or two variables brings ${points}% of the trees ${aim}. The most that one brings is ${percent(most / held.size)}.`));
  }
  const rows = found.slice(0, SHOWN_WAYS).map(({ changes, outcome, trees }) => [
    changes.length ? changes.map(([place, bin]) => html("div", {}, `${held.columns[place].name}: ${stepText(held.columns[place], bins[place], bin)}`)) : "no change",
    outcome, percent(trees / held.size)]);
  const more = found.length > rows.length ? ` These are the first ${rows.length} of ${found.length.toLocaleString("en")}.` : "";
  byId("case-changes").replaceChildren(
    table(`The fewest and smallest changes that bring ${points}% of the trees ${aim}.${more}`, ["change", "prediction", "trees"], rows, "ways"));
}

function showCase() {
  const bins = held.columns.map(enteredBin), faulty = held.columns.filter((_, place) => bins[place] === undefined);
  for (const column of held.columns) column.field.setAttribute("aria-invalid", faulty.includes(column));
  byId("case-answers").hidden = faulty.length > 0;
  byId("case-fault").textContent = faulty.length ?
    `Enter a plain number, such as 1200 or 2.5, for ${faulty.map((column) => column.name).join(", ")}.` : "";
  if (faulty.length) return;
  const votes = votesAround(bins);
  showVotes(votes);
  showChanges(bins, otherOutcomes(followRecommended(bins), votes));
}

function setUpCase() {
  byId("case").hidden = !held.columns.length;
  byId("case-form").append(...held.columns.map(fieldFor));
  byId("case-form").addEventListener("submit", (event) => event.preventDefault());
  byId("case").addEventListener("input", showCase);
  showCase();
}
