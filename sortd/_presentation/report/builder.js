// The tool in which the reader builds a tree, one question at a time.
const FIRST_OPTIONS = 8;
const building = { steps: [null], slot: [], shown: FIRST_OPTIONS };
const currentTop = () => building.steps.at(-1);
const objectiveText = (value) => number(value, 5);

function goTo(slot) {
  Object.assign(building, { slot, shown: FIRST_OPTIONS });
  byId("builder-variable").value = "";
  showBuilder();
  byId("builder-prompt").focus({ preventScroll: true });
  byId("builder-prompt").scrollIntoView({ block: "nearest" });
}

function takeSteps(steps) {
  building.steps = steps;
  goTo(openSlots(currentTop())[0]);
}

// The top as nodes for `drawn`. A leaf's prediction is taken from the best completion.
function partialNode(top, best, slot = []) {
  if (top === null) return { slot };
  if (top === A_LEAF) return openSlots(currentTop()).length ? { title: "a leaf" } : best;
  const [yes, no] = SIDES.map((side) => partialNode(top[side], best[side], [...slot, side]));
  return { ...top.test, yes, no };
}

function partialBox(node) {
  if (!node.slot) return labelBox(node);
  const isCurrent = node.slot.join() === building.slot.join();
  const name = node.slot.length ? `Open place after ${node.slot.join(", ")}` : "Open place at the top";
  return html("button", { type: "button", class: "node open", "aria-pressed": isCurrent, "aria-label": name, click: () => goTo(node.slot) },
    isCurrent ? "choosing here" : "open");
}

function promptFor(slot) {
  let top = currentTop();
  const answers = slot.map((side) => {
    const text = `“${top.test.question}?” is ${side}`;
    top = top[side];
    return text;
  });
  return answers.length ? `What comes next, where ${answers.join(" and ")}?` : "Which question comes first?";
}

function showOptions() {
  const all = nextSplits(currentTop(), building.slot), picker = byId("builder-variable"), asked = picker.value;
  const places = [...new Set(all.flatMap(({ choice }) => choice.column ?? []))];
  picker.replaceChildren(html("option", { value: "" }, "any variable"), ...places.map((place) => html("option", { value: place }, held.columns[place].name)));
  picker.value = asked;
  picker.parentNode.hidden = all.length <= FIRST_OPTIONS;
  const options = all.filter(({ choice }) => asked === "" || choice.column === +asked);
  const rows = options.slice(0, building.shown).map(({ choice, trees, objective }) => {
    const isLeaf = choice === A_LEAF, next = isLeaf ? A_LEAF : { test: choice, yes: null, no: null };
    const click = () => takeSteps([...building.steps, withChoice(currentTop(), building.slot, next)]);
    const button = html("button", { type: "button", class: "link", title: choice.inFull ?? "", click }, isLeaf ? "Stop here, with a leaf" : `${choice.question}?`);
    return [button, trees.toLocaleString("en"), objectiveText(objective)];
  });
  const more = () => {
    const first = building.shown;
    building.shown *= 4;
    showOptions();
    byId("builder-options").querySelectorAll("tbody button")[first].focus();
  };
  const hidden = options.length - rows.length;
  byId("builder-options").replaceChildren(
    table("Each of these still leads to a good tree. The objective is that of the training rows, and lower is better.", ["question", "trees", "best objective"], rows, "options"),
    hidden ? html("p", { class: "controls" }, html("button", { type: "button", click: more }, `Show more of the other ${hidden.toLocaleString("en")}`)) : "");
}

function showCommand(rank) {
  const [model, file] = held.files;
  const hints = [model === "MODEL" ? "MODEL is the file that --save or sortd.save wrote." : "",
    file === "FILE" ? "FILE is the table that it was learned from." : "Add the folders of the two files, if they lie elsewhere."];
  const command = html("pre", { id: "builder-command", tabindex: 0 }, `sortd choose ${model} ${file} --rank ${rank} --drop-missing-target --save chosen.sortd`);
  const status = html("span", { role: "status" }), click = () => copyFrom(command, status);
  byId("builder-options").replaceChildren(html("p", {}, "This command saves a model that predicts with it:"),
    command, html("p", { class: "controls" }, html("button", { type: "button", click }, "Copy the command"), status),
    html("p", { class: "note" }, `${hints.join(" ")} In Python, call model.choose(model.rashomon_set_[${rank}], X, y).`));
}

function showBuilder() {
  const top = currentTop(), best = bestCompletion(top), isDone = !building.slot;
  const left = total(roots, (root) => matching(root.group, top));
  const scores = `objective ${objectiveText(best.objective)}${best.rank ? `, against ${objectiveText(roots[0].objective)} for the best of all` : ""}`;
  byId("builder-status").textContent = isDone ? `This is tree ${best.rank.toLocaleString("en")}, with ${scores}.` :
    `${left.toLocaleString("en")} of ${counted(held.size, "tree")} ${left === 1 ? "is" : "are"} still possible. The best of those has ${scores}.`;
  byId("builder-tree").replaceChildren(drawn(partialNode(top, best.node), partialBox));
  byId("builder-prompt").textContent = isDone ? "Your tree is complete" : promptFor(building.slot);
  byId("builder-undo").disabled = byId("builder-restart").disabled = building.steps.length === 1;
  byId("builder-finish").disabled = byId("builder-variable").parentNode.hidden = isDone;
  if (isDone) showCommand(best.rank);
  else showOptions();
  fitDrawings();
}

function setUpBuilder() {
  byId("builder").hidden = held.size === 1;
  byId("builder-undo").addEventListener("click", () => takeSteps(building.steps.slice(0, -1)));
  byId("builder-restart").addEventListener("click", () => takeSteps([null]));
  byId("builder-finish").addEventListener("click", () => takeSteps([...building.steps, bestCompletion(currentTop()).top]));
  byId("builder-variable").addEventListener("change", showOptions);
  showBuilder();
}
