// The chart of all trees, and the bars of the variables.
const MOST_VARIABLES_SHOWN = 12;

function scale(values, from, to, mostTicks = 6) {
  let [low, high] = extent(values);
  const pad = (high - low) * 0.06 || Math.abs(low) * 0.05 || 1;
  [low, high] = [low - pad, high + pad];
  const at = (value) => from + ((value - low) / (high - low)) * (to - from);
  const power = 10 ** Math.floor(Math.log10((high - low) / mostTicks));
  const round = [1, 2, 5, 10].find((m) => (high - low) / (m * power) <= mostTicks + 1) * power;
  at.step = values.every(Number.isInteger) ? Math.max(round, 1) : round;
  const first = Math.ceil(low / at.step);
  const ticks = Array.from({ length: mostTicks + 2 }, (_, i) => (first + i) * at.step);
  at.ticks = ticks.filter((tick) => tick <= high);
  return at;
}

function tickText(measure, value) {
  if (measure.isShare) return `${+(100 * value).toPrecision(6)}%`;
  const isLong = Math.abs(value) >= 1e5 && Math.abs(value) < 1e15;
  return isLong ? value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 6 }) : number(value, 6);
}

function drawTradeoff(select) {
  const [across, up] = data.axes.map((place) => data.measures[place]);
  const pointOf = (tree) => data.axes.map((place) => tree.values[place]);
  const trees = data.trees.filter((tree) => pointOf(tree).every(Number.isFinite));
  const points = [...data.cloud, ...trees.map(pointOf)];
  byId("axes").append(...meanings([up, across]));
  if (!points.length) return byId("tradeoff").append("No tree has both values.");
  // A unit is about a pixel, so that the text keeps its size on a phone.
  const width = Math.min(Math.max(byId("tradeoff").clientWidth, 300), 560);
  const x = scale(points.map((point) => point[0]), 84, width - 14, width < 420 ? 3 : 5);
  const y = scale(points.map((point) => point[1]), 290, 8);
  const chart = svg("svg", { viewBox: `0 0 ${width} 336`, role: "group", "aria-label": `${up.title} against ${across.title}` },
    x.ticks.map((tick) => svg("text", { x: x(tick), y: 308 }, tickText(across, tick))),
    y.ticks.flatMap((tick) => [
      svg("line", { x1: 84, x2: width, y1: y(tick), y2: y(tick), stroke: "var(--rule)" }),
      svg("text", { x: 78, y: y(tick) + 4, style: "text-anchor:end" }, tickText(up, tick))]),
    svg("text", { x: (84 + width) / 2, y: 330 }, across.title),
    svg("text", { transform: "translate(12 150) rotate(-90)" }, up.title));
  const figures = ([a, b]) => `${up.title} ${measured(up, b)}, ${across.title} ${measured(across, a)}`;

  for (const point of data.cloud) {
    const whyNot = `Tree ${point[2]} lies here: ${figures(point)}. It cannot be opened, since this page holds only the ` +
      `listed trees. Whoever has the model can print it with “sortd show MODEL --rank ${point[2]}”.`;
    const click = () => byId("dot").replaceChildren(whyNot);
    chart.append(svg("circle", { cx: x(point[0]), cy: y(point[1]), r: 3, fill: "#b4c4d8", class: "dot unlisted", click },
      svg("title", {}, whyNot)));
  }
  const front = trees.filter((tree) => tree.onFront).map(pointOf).sort((a, b) => a[0] - b[0]);
  const untouchable = { fill: "none", "pointer-events": "none" };
  chart.append(svg("polyline", { points: front.map(([a, b]) => [x(a), y(b)]).join(" "), stroke: "var(--red)", ...untouchable }));
  // Of the trees on one spot, the most notable lies on top.
  const notability = (tree) => 2 * tree.isRecommended + tree.onFront;
  for (const tree of [...trees].reverse().sort((a, b) => notability(a) - notability(b))) {
    const point = pointOf(tree), place = { cx: x(point[0]), cy: y(point[1]) };
    const title = `Tree ${tree.number}: ${figures(point)}`, click = () => select(tree);
    const keydown = (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), click());
    // The list reaches every tree by keyboard, so only the notable dots are stops on the way there.
    tree.dot = svg("circle", { ...place, r: 5.5, fill: `var(--${tree.onFront ? "red" : "blue"})`, stroke: "white",
      class: "dot listed", role: "button", tabindex: notability(tree) ? 0 : -1, click, keydown }, svg("title", {}, title));
    chart.append(tree.dot);
    if (tree.isRecommended) chart.append(svg("circle", { ...place, r: 10, stroke: "var(--ink)", "stroke-width": 2, ...untouchable }));
  }
  byId("tradeoff").append(chart);
}

function listImportance() {
  const used = data.importance.filter((row) => row.share > 0);
  const unused = data.importance.filter((row) => row.share === 0).map((row) => row.name);
  const width = innerWidth < 600 ? 64 : 260;
  const x = scale([0, ...used.flatMap((row) => [row.min ?? 0, row.max ?? 0])], 2, width - 2);
  const areShares = data.riseDecimals === null;
  const rise = (value) => (areShares ? percent(value).replace("%", "") : fixed(value, data.riseDecimals));
  const bar = (row) => svg("svg", { width, height: 16, role: "img" },
    svg("title", {}, `from ${rise(row.min)} to ${rise(row.max)}`),
    svg("line", { x1: x(0), x2: x(0), y1: 0, y2: 16, stroke: "var(--line)" }),
    svg("line", { x1: x(row.min), x2: x(row.max), y1: 8, y2: 8, stroke: "var(--blue)", "stroke-width": 5 }),
    svg("circle", { cx: x(row.mean), cy: 8, r: 4, fill: "var(--ink)" }));
  const tableOf = (rows) => table(`Over all ${data.size} trees`, ["variable", "rise in error", areShares ? "points" : "average", "used by"],
    rows.map((row) => [row.name, bar(row), rise(row.mean), percent(row.share)]));
  const folded = (summary, content) => html("details", {}, html("summary", {}, summary), content);
  const rest = used.slice(MOST_VARIABLES_SHOWN);
  fill(byId("importance"), {}, [
    used.length ? tableOf(used.slice(0, MOST_VARIABLES_SHOWN)) : "",
    rest.length ? folded(counted(rest.length, "more variable"), tableOf(rest)) : "",
    unused.length ? folded(`${counted(unused.length, "variable")} that none of them uses`, html("p", {}, unused.join(", "))) : "",
  ]);
}
