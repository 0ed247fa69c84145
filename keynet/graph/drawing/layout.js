// Where everything goes. With room, a graph runs from left to right and turns back at the margin;
// without, it runs downwards. Text keeps its size either way.

import { groupBy } from "./elements.js";
import { breadthOf, layer, space } from "./layers.js";
import { strokeOf } from "./strokes.js";

export const WIDE_PX = 560;
const STEP_PX = { least: 24, most: 44, down: 15 };
const TURN_PX = { least: 20, eachLine: 7, most: 64 };
const BAND_GAP_PX = 22;
const PART_GAP_PX = 14;

const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
const depthOf = (row) => Math.max(...row.map((slot) => slot.depth));
const extentOf = (slots) => [
  Math.min(...slots.map((slot) => slot.middle - slot.breadth / 2)),
  Math.max(...slots.map((slot) => slot.middle + slot.breadth / 2)),
];

function measured(units, links, options, across) {
  const layered = layer(units, links, options);
  for (const slot of layered.rows.flat()) {
    const { width, height } = (slot.unit ?? slot.links?.[0])?.size ?? { width: 0, height: 0 };
    Object.assign(slot, { width, height });
    [slot.depth, slot.breadth] = across ? [width, height] : [height, width];
  }
  return layered;
}

/** Columns, in as many bands as it takes. */
function bandsOf(rows, width, turn) {
  const length = (band) => sum(band.map(depthOf)) + (band.length - 1) * STEP_PX.least;
  if (length(rows) <= width) return [rows];
  const bands = [[]];
  for (const row of rows) {
    const room = width - turn * Math.min(bands.length, 2);
    if (bands.at(-1).length && length([...bands.at(-1), row]) > room) bands.push([]);
    bands.at(-1).push(row);
  }
  return bands;
}

function across(units, links, options) {
  const { rows, spans } = measured(units, links, { ...options, capacity: Infinity }, true);
  const lines = Math.max(...rows.map((row) => row.length));
  const turn = Math.min(TURN_PX.most, TURN_PX.least + lines * TURN_PX.eachLine);
  const bands = bandsOf(rows, options.width, turn);
  if (bands.length > 1 && options.width < WIDE_PX) return null;
  space(rows, Math.max(...rows.map(breadthOf)) * 1.25);
  let [top, width] = [0, 0];
  bands.forEach((band, number) => {
    const heading = number % 2 ? -1 : 1;
    const left = number && bands.length > 2 ? turn : 0;
    const right = options.width - (bands.length > 1 ? turn : 0);
    const spare = (right - left - sum(band.map(depthOf))) / Math.max(1, band.length - 1);
    const step = number === bands.length - 1 ? Math.min(spare, STEP_PX.most) : spare;
    const [low, high] = extentOf(band.flat());
    let x = heading > 0 ? left : right;
    for (const row of band) {
      const depth = depthOf(row);
      const stop = x + heading * depth;
      for (const slot of row) {
        const y = top + (heading > 0 ? slot.middle - low : high - slot.middle);
        const isLeaf = slot.unit && !slot.after.size;
        const centre = x + heading * (isLeaf ? slot.depth : depth) / 2;
        Object.assign(slot, { x: centre, y, way: [heading, 0], from: [x, y], to: [stop, y] });
      }
      width = Math.max(width, bands.length > 1 ? options.width : stop);
      x = stop + heading * step;
    }
    top += high - low + BAND_GAP_PX;
    // The lines that turn back do so one inside the other.
    const turning = band.at(-1).filter((slot) => slot.after.size).sort((a, b) => b.y - a.y);
    turning.forEach((slot, at) => (slot.turn = (turn - 2) * (at + 2) / (turning.length + 1)));
  });
  return { slots: rows.flat(), spans, width, height: top - BAND_GAP_PX };
}

function downwards(units, links, options) {
  const tries = [Infinity, 3, 2, 1].map((capacity) => {
    const layered = measured(units, links, { ...options, capacity }, false);
    return { ...layered, needs: Math.max(options.width, ...layered.rows.map(breadthOf)) };
  });
  const { rows, spans, needs } = tries.reduce((a, b) => (b.needs < a.needs ? b : a));
  space(rows, needs);
  const [low, high] = extentOf(rows.flat());
  let y = 0;
  for (const [number, row] of rows.entries()) {
    const depth = depthOf(row);
    for (const slot of row) {
      const x = slot.middle - low;
      Object.assign(slot, { x, y: y + depth / 2, way: [0, 1], from: [x, y], to: [x, y + depth] });
    }
    const swings = row.flatMap((a) => [...a.after].map((b) => Math.abs(a.middle - b.middle)));
    y += depth;
    if (number < rows.length - 1) y += STEP_PX.down + Math.min(14, Math.max(0, ...swings) / 5);
  }
  return { slots: rows.flat(), spans, width: high - low, height: y };
}

function connectedParts(units, links) {
  const parent = new Map(units.map((unit) => [unit, unit]));
  const root = (unit) => (parent.get(unit) === unit ? unit : root(parent.get(unit)));
  for (const link of links) parent.set(root(link.target), root(link.source));
  const linksOf = groupBy(links, (link) => root(link.source));
  return [...groupBy(units, root)].map(([key, own]) => [own, linksOf.get(key) ?? []]);
}

/** Units and links bring their `size`. Gives the boxes' corners, the strokes, and the size. */
export function layOut(units, links, options) {
  const [boxes, strokes] = [[], []];
  let [x, y, width, height] = [0, 0, 0, 0];
  for (const [ownUnits, ownLinks] of connectedParts(units, links)) {
    const part = (!options.downward && across(ownUnits, ownLinks, options))
      || downwards(ownUnits, ownLinks, options);
    if (x && x + part.width > options.width) [x, y] = [0, height + PART_GAP_PX];
    for (const slot of part.slots.filter((each) => each.unit || each.links)) {
      const [left, top] = [x + slot.x - slot.width / 2, y + slot.y - slot.height / 2];
      boxes.push({ unit: slot.unit, links: slot.links, left, top });
    }
    strokes.push(...part.spans.map((span) => strokeOf(span, [x, y])));
    [width, height] = [Math.max(width, x + part.width), Math.max(height, y + part.height)];
    x += part.width + PART_GAP_PX;
  }
  return { boxes, strokes, width, height };
}
