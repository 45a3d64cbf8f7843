// The trees that the page holds, compressed as in the library. A group is a leaf, or a list of
// entries. An entry stands for all trees with its test, and with their sides in its two groups.
const held = data.held;
const groups = held.leaves.map((label) => ({ label: held.labels[label], entries: [], count: 1 }));
held.ends.forEach((end, place) => {
  const entries = [];
  for (let at = 3 * (held.ends[place - 1] ?? 0); at < 3 * end; at += 3) {
    entries.push({ test: held.tests[held.entries[at]], no: groups[held.entries[at + 1]], yes: groups[held.entries[at + 2]] });
  }
  groups.push({ entries, count: total(entries, (entry) => entry.no.count * entry.yes.count) });
});
const roots = held.roots.map((group, place) => ({ group: groups[group], objective: held.objectives[place] }));

// A top is a partly built tree: null for an open place, A_LEAF, or a test with a top on each side.
const A_LEAF = "leaf";
const SIDES = ["yes", "no"];
const knownCounts = new WeakMap();

// How many of a group's trees begin with a top.
function matching(group, top) {
  if (top === null) return group.count;
  if (top === A_LEAF) return group.label ? 1 : 0;
  const known = valueFor(knownCounts, top, () => new Map());
  return valueFor(known, group, () => total(group.entries, (entry) => matchingEntry(entry, top)));
}
const matchingEntry = (entry, top) => (entry.test === top.test ? matching(entry.no, top.no) * matching(entry.yes, top.yes) : 0);

const withChoice = (top, [side, ...rest], choice) => (side ? { ...top, [side]: withChoice(top[side], rest, choice) } : choice);

// The open places of a top, each as the answers that lead to it.
const openSlots = (top, slot = []) => (top === null ? [slot] :
  top === A_LEAF ? [] : SIDES.flatMap((side) => openSlots(top[side], [...slot, side])));

// What the trees with a top have at one of its open places: a test or A_LEAF, best first.
function nextSplits(top, slot) {
  const add = (tally, key, trees, objective) => {
    if (!trees) return;
    const own = valueFor(tally, key, () => ({ choice: key, trees: 0, objective }));
    Object.assign(own, { trees: own.trees + trees, objective: Math.min(own.objective, objective) });
  };
  let level = new Map();
  for (const root of roots) add(level, root.group, 1, root.objective);
  for (const side of slot) {
    const next = new Map(), other = SIDES.find((own) => own !== side);
    for (const [group, ways] of level) {
      for (const entry of group.entries) {
        if (entry.test === top.test) add(next, entry[side], ways.trees * matching(entry[other], top[other]), ways.objective);
      }
    }
    [level, top] = [next, top[side]];
  }
  const found = new Map();
  for (const [group, ways] of level) {
    if (group.label) add(found, A_LEAF, ways.trees, ways.objective);
    for (const entry of group.entries) add(found, entry.test, ways.trees * entry.no.count * entry.yes.count, ways.objective);
  }
  return [...found.values()].sort((a, b) => a.objective - b.objective || b.trees - a.trees);
}

// The first of a group's trees that begins with a top, with its place in the group.
function firstMatch(group, top) {
  if (group.label) return { rank: 0, node: group.label, top: A_LEAF };
  const place = top === null ? 0 : group.entries.findIndex((entry) => matchingEntry(entry, top));
  const entry = group.entries[place], [yes, no] = SIDES.map((side) => firstMatch(entry[side], top && top[side]));
  const before = total(group.entries.slice(0, place), (own) => own.no.count * own.yes.count);
  return {
    rank: before + no.rank * entry.yes.count + yes.rank,
    node: { ...entry.test, yes: yes.node, no: no.node },
    top: { test: entry.test, yes: yes.top, no: no.top },
  };
}

function bestCompletion(top) {
  const place = roots.findIndex((root) => matching(root.group, top)), found = firstMatch(roots[place].group, top);
  return { ...found, rank: found.rank + total(roots.slice(0, place), (root) => root.group.count), objective: roots[place].objective };
}
