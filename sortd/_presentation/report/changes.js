// What the held trees say of one case, and the fewest and smallest changes that win them over.
// A case has a bin for each column, as in the library. The last bin is for a missing value.
const missingBin = (column) => column.texts.length;
const isIn = (spans, bin) => spans.some(([begin, end]) => begin <= bin && bin < end);

function narrowed(spans, test, passes) {
  const edges = [0, ...test.passing.flat(), Infinity];
  const kept = passes ? test.passing : [0, ...test.passing].map((_, place) => edges.slice(2 * place, 2 * place + 2));
  return kept.flatMap(([begin, end]) => spans.map((own) => [Math.max(begin, own[0]), Math.min(end, own[1])]))
    .filter(([begin, end]) => begin < end);
}

// The leaves that the case reaches if up to `most` of the free columns change. Each vote has a
// label, a number of trees, and the region that it holds for: some spans of each limited column.
function votesAround(bins, free = [], most = 0) {
  const regions = new Map(), arrivals = new Map(), votes = [];
  const regionOf = (limits) => valueFor(regions, JSON.stringify(limits), () =>
    ({ limits, sides: new Map(), changes: Object.keys(limits).map(Number).filter((place) => !isIn(limits[place], bins[place])) }));
  const sidesOf = (region, test) => valueFor(region.sides, test, () => [true, false].map((passes) => {
    const place = test.column;
    if (!free.includes(place)) return isIn(test.passing, bins[place]) === passes ? region : null;
    const spans = narrowed(region.limits[place] ?? [[0, missingBin(held.columns[place]) + 1]], test, passes);
    const side = spans.length ? regionOf({ ...region.limits, [place]: spans }) : null;
    return side && side.changes.length <= most ? side : null;
  }));
  const arrive = (group, region, ways) => {
    const own = valueFor(arrivals, group, () => new Map());
    own.set(region, (own.get(region) ?? 0) + ways);
  };
  for (const root of roots) arrive(root.group, regionOf({}), 1);
  // Parents come after their children.
  for (const group of [...groups].reverse()) {
    for (const [region, ways] of arrivals.get(group) ?? []) {
      if (group.label) votes.push({ label: group.label, trees: ways, region });
      for (const entry of group.entries) {
        const [yes, no] = sidesOf(region, entry.test);
        if (yes) arrive(entry.yes, yes, ways * entry.no.count);
        if (no) arrive(entry.no, no, ways * entry.yes.count);
      }
    }
  }
  return votes;
}

// For each bin of two columns, the trees of the votes that hold there. A column may be undefined.
function onGrid(votes, places) {
  const [height, width] = places.map((place) => (place === undefined ? 1 : missingBin(held.columns[place]) + 1));
  const grid = Array.from({ length: height + 1 }, () => new Float64Array(width + 1));
  for (const { trees, region } of votes) {
    for (const [top, bottom] of region.limits[places[0]] ?? [[0, height]]) {
      for (const [left, right] of region.limits[places[1]] ?? [[0, width]]) {
        grid[top][left] += trees;
        grid[top][right] -= trees;
        grid[bottom][left] -= trees;
        grid[bottom][right] += trees;
      }
    }
  }
  grid.forEach((line, row) => {
    for (let at = 0, sum = 0; at < width; at++) line[at] = (sum += line[at]) + (row ? grid[row - 1][at] : 0);
  });
  return grid;
}

// The bins that a value may move to, in lists that lead ever further away from its own.
function waysFrom(bins, place) {
  if (place === undefined) return [[0]];
  const column = held.columns[place], own = bins[place];
  const others = [...column.texts.keys()].filter((bin) => bin !== own && column.isKnown[bin]);
  if (!column.isOrdered) return others.map((bin) => [bin]);
  return own === missingBin(column) ? [others] : [others.filter((bin) => bin > own), others.filter((bin) => bin < own).reverse()];
}

function extentOf(bins, [place, bin]) {
  const column = held.columns[place];
  return column.isOrdered && bins[place] !== missingBin(column) ? Math.abs(bin - bins[place]) / (column.texts.length - 1) : 1;
}

// The changes to just these columns that win, and have no other on the way to them.
function smallestWins(bins, votes, places, needed, tried) {
  const [first, second] = places, found = [];
  const grid = onGrid(votes.filter(({ region }) => region.changes.every((place) => places.includes(place))), [first, second]);
  for (const rows of waysFrom(bins, first)) {
    for (const cells of waysFrom(bins, second)) {
      let nearest = cells.length;
      for (const row of rows) {
        for (let step = 0; step < nearest; step++) {
          const trees = grid[row][cells[step]];
          tried.most = Math.max(tried.most, trees);
          if (trees < needed) continue;
          nearest = step;
          found.push({ trees, changes: [[first, row], [second, cells[step]]].slice(0, places.length) });
        }
      }
    }
  }
  return found;
}

// An outcome has a name, and says whether it `holds` for a label. At most two columns change.
function counterfactuals(bins, free, outcomes, needed) {
  const tried = { most: 0 }, pairs = free.flatMap((first, place) => free.slice(place + 1).map((second) => [first, second]));
  for (const [most, choices] of [[[]], free.map((place) => [place]), pairs].entries()) {
    const votes = votesAround(bins, free, most);
    const found = outcomes.flatMap((outcome) => {
      const own = votes.filter((vote) => outcome.holds(vote.label));
      return choices.flatMap((places) => smallestWins(bins, own, places, needed, tried))
        .map((way) => ({ ...way, outcome: outcome.name, extent: total(way.changes, (change) => extentOf(bins, change)) }));
    });
    if (found.length) return { found: found.sort((a, b) => a.extent - b.extent || b.trees - a.trees) };
  }
  return { found: [], most: tried.most };
}
