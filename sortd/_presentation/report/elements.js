"use strict";
// Elements, numbers and tables. Users' text only ever enters the page as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const recommended = data.trees.find((tree) => tree.isRecommended);
// Every tree's values start with its objective and its number of leaves.
const LEAVES = 1;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child !== "") element.append(child);
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Millions and more are put in words, unless every digit is wanted.
function number(value, digits = 4, inFull = false) {
  if (typeof value !== "number") return value === null ? "not defined" : String(value);
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-6)) return value.toExponential(digits - 1);
  if (size >= 1e6 && !inFull) {
    return value.toLocaleString("en", { notation: "compact", compactDisplay: "long", maximumSignificantDigits: digits });
  }
  const isWhole = size >= 10 ** (digits - 1);
  return (value + 0).toLocaleString("en", isWhole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

// Only none reads as 0%, and only all as 100%.
function percent(share, decimals = 1) {
  if (share === null) return "not defined";
  const [points, step] = [Math.abs(share) < 1e-12 ? 0 : 100 * share, 10 ** -decimals];
  if (points > 0 && points < step / 2) return `<${step}%`;
  if (points < 100 - 1e-9 && points >= 100 - step / 2) return `>${100 - step}%`;
  return `${(+points.toFixed(decimals) + 0).toFixed(decimals)}%`;
}

const fixed = (value, decimals) => (value === null ? "not defined" :
  (+value.toFixed(decimals) + 0).toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals }));
const counted = (count, noun, plural = `${noun}s`) => `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
const measured = (measure, value) => (measure.isShare ? percent(value) : number(value));
const shareOrNumber = (value) => (data.wording.in_shares ? percent(value) : number(value));
const variablesOf = (places) => places.map((place) => data.importance[place].name).join(", ");
const total = (items, amountOf) => items.reduce((sum, item) => sum + amountOf(item), 0);
const valueFor = (map, key, make) => (map.has(key) ? map : map.set(key, make())).get(key);
const extent = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
// These repeat what another measure says.
const shownMeasures = data.measures.map((measure, place) => ({ ...measure, place }))
  .filter(({ name, place }) => !["mse", "signed_gap"].includes(name) || data.axes.includes(place));
const explained = (title, meaning) => [title, html("small", {}, meaning)];
const meanings = (items) => items.flatMap((item) => [html("dt", {}, item.title), html("dd", {}, item.meaning)]);

// The first cell of each row names it, and the others are figures.
function table(caption, head, rows, kind = "") {
  const figure = (tag) => (cell) => html(tag, { class: "figure" }, cell);
  const line = (tag, scope) => ([name, ...cells]) => html("tr", {}, html("th", { scope }, name), cells.map(figure(tag)));
  const grid = html("table", { class: kind, "aria-label": caption },
    html("thead", {}, line("th", "col")(head)), html("tbody", {}, rows.map(line("td", "row"))));
  return html("figure", {}, html("figcaption", {}, caption), html("div", { class: "scroll", tabindex: 0 }, grid));
}
