// The charts that the kind of target supplies, such as calibration or survival curves.
const CHART = { left: 64, top: 8, bottom: 270, countLine: 17 };

// An axis of shares starts at 0, and ends at 100% at the latest.
function axisOf(values, { isShare }, from, to, mostTicks) {
  const at = scale(isShare ? [0, ...values] : values, from, to, mostTicks);
  if (isShare) at.ticks = at.ticks.filter((tick) => tick >= 0 && tick <= 1 + 1e-9);
  return at;
}

// With steps, each value holds up to the next point.
function outline(curve, column) {
  const points = curve.points.filter((point) => point[column] !== null);
  return points.flatMap((point, place) =>
    [...(curve.style === "steps" && place ? [[point[0], points[place - 1][column]]] : []), [point[0], point[column]]]);
}

function drawCurve(curve, x, y, opacity) {
  const joined = (points) => points.map(([a, b]) => [x(a), y(b)]).join(" ");
  const hasInterval = curve.points[0]?.length > 2, stroke = curve.colour;
  if (curve.style === "points") {
    return curve.points.filter((point) => point[1] !== null).flatMap(([a, b, low, high]) => [
      hasInterval && low !== null ? svg("line", { x1: x(a), x2: x(a), y1: y(low), y2: y(high), stroke, "stroke-width": 2 }) : "",
      svg("circle", { cx: x(a), cy: y(b), r: 4.5, fill: stroke, stroke: "white" })]);
  }
  const look = curve.style === "guide" ? { "stroke-dasharray": "5 4" } : { "stroke-width": 2 };
  return [
    hasInterval ? svg("polygon", { points: joined([...outline(curve, 2), ...outline(curve, 3).reverse()]), fill: stroke, opacity }) : "",
    svg("polyline", { points: joined(outline(curve, 1)), fill: "none", stroke, ...look })];
}

function drawChart(chart, width) {
  const points = chart.curves.flatMap((curve) => curve.points);
  const finite = (values) => values.filter(Number.isFinite);
  const x = axisOf(finite(points.map((point) => point[0])), chart.x, CHART.left, width - 14, width < 420 ? 3 : 5);
  const y = axisOf(finite(points.flatMap((point) => point.slice(1))), chart.y, CHART.bottom, CHART.top, 6);
  const ticks = chart.ticks.length ? chart.ticks : x.ticks.map((tick) => [tick, tickText(chart.x, tick)]);
  const countsTop = CHART.bottom + 62, height = chart.counts.length ? countsTop + CHART.countLine * chart.counts.length + 8 : CHART.bottom + 46;
  const counts = chart.counts.flatMap(([name, row], place) => {
    const line = countsTop + CHART.countLine * (place + 1), fill = `fill:${chart.curves[place].colour}`;
    return [svg("text", { x: 0, y: line, style: `${fill};text-anchor:start` }, name),
      ...row.map((count, tick) => svg("text", { x: x(ticks[tick][0]), y: line, style: fill }, count.toLocaleString("en")))];
  });
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${chart.y_title} against ${chart.x_title}` },
    ticks.map(([tick, text]) => svg("text", { x: x(tick), y: CHART.bottom + 18 }, text)),
    y.ticks.flatMap((tick) => [
      svg("line", { x1: CHART.left, x2: width, y1: y(tick), y2: y(tick), stroke: "var(--rule)" }),
      svg("text", { x: CHART.left - 6, y: y(tick) + 4, style: "text-anchor:end" }, tickText(chart.y, tick))]),
    svg("text", { x: (CHART.left + width) / 2, y: CHART.bottom + 40 }, chart.x_title),
    svg("text", { transform: `translate(12 ${CHART.bottom / 2}) rotate(-90)` }, chart.y_title),
    counts.length ? svg("text", { x: 0, y: countsTop, style: "text-anchor:start" }, chart.counts_title) : "", counts,
    chart.curves.flatMap((curve) => drawCurve(curve, x, y, Math.min(0.15, 0.5 / chart.curves.length))));
}

function drawCharts(charts, place) {
  const width = Math.min(Math.max(place.clientWidth, 300), 540);
  for (const chart of charts) {
    const swatch = (colour) => (colour ? html("i", { style: `background:${colour}` }) : "");
    const colourOf = (name) => chart.curves.find((curve) => curve.name === name)?.colour;
    const named = chart.curves.filter((curve) => curve.name && !chart.key.some(([name]) => name === curve.name));
    const legend = html("div", { class: "legend" }, named.map((curve) => html("span", {}, swatch(curve.colour), curve.name)));
    const key = html("dl", { class: "meanings legend key" }, chart.key.flatMap(([name, meaning]) =>
      [html("dt", {}, swatch(colourOf(name)), name), html("dd", {}, meaning)]));
    const picture = [html("h4", {}, chart.title), drawChart(chart, width), legend];
    const note = html("p", { class: "note" }, `Measured ${chart.where}. ${chart.explanation}`);
    // A key stands beside its chart.
    place.append(...(chart.key.length ? [html("div", {}, picture), html("div", {}, note, key)] : [html("div", {}, picture, note)]));
  }
}
