// A connected graph in rows, after Sugiyama, Tagawa and Toda (1981). Even rows hold units and odd
// rows hold the captions of links. A link that passes a row has a slot of its own in it, so nothing
// is ever drawn over anything else.

import { groupBy } from "./elements.js";

const ORDERING_SWEEPS = 8;
const SPACING_SWEEPS = 24;
const GAP_PX = 12;

const mean = (numbers) => numbers.reduce((sum, each) => sum + each, 0) / numbers.length;

/** Sources before their targets, but for the links that close cycles. */
function inOrder(units, links) {
  const leaving = groupBy(links, (link) => link.source);
  const entered = new Set(links.map((link) => link.target));
  const [seen, finished] = [new Set(), []];
  const visit = (unit) => {
    if (seen.has(unit)) return;
    seen.add(unit);
    for (const link of (leaving.get(unit) ?? []).toReversed()) visit(link.target);
    finished.push(unit);
  };
  units.filter((unit) => !entered.has(unit)).reverse().forEach(visit);
  units.forEach(visit);
  return finished.reverse();
}

function ranksOf(order, spans, capacity) {
  const [above, below] = ["lower", "upper"].map((end) => groupBy(spans, (span) => span[end]));
  const [ranks, counts] = [new Map(), []];
  const settle = (unit, rank) => {
    ranks.set(unit, rank);
    counts[rank] = (counts[rank] ?? 0) + 1;
  };
  for (const unit of order) {
    let rank = Math.max(-1, ...(above.get(unit) ?? []).map((span) => ranks.get(span.upper))) + 1;
    while (counts[rank] >= capacity) rank += 1;
    settle(unit, rank);
  }
  for (const unit of order.filter((each) => !above.has(each) && below.has(each))) {
    let rank = Math.min(...below.get(unit).map((span) => ranks.get(span.lower))) - 1;
    counts[ranks.get(unit)] -= 1;
    while (counts[rank] >= capacity) rank -= 1;
    settle(unit, rank);
  }
  return ranks;
}

/** Rows of slots, and each link's slots from top to bottom. No rank has over `capacity` units. */
export function layer(units, links, { capacity, shareCaptions }) {
  const order = inOrder(units, links);
  const position = new Map(order.map((unit, at) => [unit, at]));
  const spans = links.map((link) => {
    const backward = position.get(link.source) > position.get(link.target);
    const [upper, lower] = backward ? [link.target, link.source] : [link.source, link.target];
    return { link, upper, lower, backward };
  });
  const ranks = ranksOf(order, spans, capacity);
  const [rows, slots] = [[], new Map()];
  const slot = (row, key, content) => {
    if (!slots.has(`${row} ${key}`)) {
      const made = { ...content, before: new Set(), after: new Set() };
      slots.set(`${row} ${key}`, made);
      (rows[row] ??= []).push(made);
    }
    return slots.get(`${row} ${key}`);
  };
  const slotOf = (unit) => slot(2 * ranks.get(unit), `unit ${unit.key}`, { unit });
  order.forEach(slotOf);

  // Links of one relation share a caption where they fan out, or else where they meet.
  const fanKey = ({ upper, lower, backward, link }) =>
    `from ${upper.key} ${ranks.get(lower)} ${backward} ${link.caption}`;
  const fans = groupBy(spans, fanKey);
  const captionKey = (span) => {
    if (!shareCaptions) return `link ${span.link.key}`;
    if (fans.get(fanKey(span)).length > 1) return fanKey(span);
    return `to ${span.lower.key} ${span.backward} ${span.link.caption}`;
  };
  for (const span of spans) {
    const last = 2 * ranks.get(span.lower) - 1;
    span.slots = [slotOf(span.upper)];
    for (let row = 2 * ranks.get(span.upper) + 1; row < last; row += 1) {
      span.slots.push(slot(row, `trunk ${span.upper.key} ${span.backward}`, {}));
    }
    const caption = slot(last, captionKey(span), { links: [] });
    caption.links.push(span.link);
    span.slots.push(caption, slotOf(span.lower));
    span.slots.slice(1).forEach((each, at) => {
      each.before.add(span.slots[at]);
      span.slots[at].after.add(each);
    });
  }
  return { rows: untangled(rows.filter(Boolean)), spans };
}

function untangled(rows) {
  const number = (row) => row.forEach((slot, at) => (slot.order = (at + 0.5) / row.length));
  rows.forEach(number);
  let best = { crossings: Infinity };
  for (let sweep = 0; sweep < ORDERING_SWEEPS && best.crossings; sweep += 1) {
    const side = sweep % 2 ? "after" : "before";
    for (const row of sweep % 2 ? rows.toReversed() : rows) {
      for (const slot of row.filter((each) => each[side].size)) {
        slot.order = mean([...slot[side]].map((other) => other.order));
      }
      number(row.sort((a, b) => a.order - b.order));
    }
    const crossings = rows.reduce((sum, row) => sum + crossingsAfter(row), 0);
    if (crossings < best.crossings) best = { crossings, rows: rows.map((row) => [...row]) };
  }
  return best.rows;
}

function crossingsAfter(row) {
  const ends = [];
  let crossings = 0;
  for (const slot of row) {
    const own = [...slot.after].map((other) => other.order);
    for (const end of own) for (const earlier of ends) crossings += earlier > end;
    ends.push(...own);
  }
  return crossings;
}

/** The room that a row needs, once its slots have their `breadth`. */
export const breadthOf = (row) => row.reduce((sum, slot) => sum + slot.breadth + GAP_PX, -GAP_PX);

/** Give each slot its `middle` along its row, near its neighbours' and within `room`. */
export function space(rows, room) {
  const settle = (row, neighbours) => pack(row, room, (slot) => {
    const others = neighbours(slot);
    return others.length ? mean(others.map((other) => other.middle)) : slot.middle;
  });
  for (const row of rows) pack(row, room, () => room / 2);
  for (let sweep = 0; sweep < SPACING_SWEEPS; sweep += 1) {
    for (const row of sweep % 2 ? rows.toReversed() : rows) {
      settle(row, (slot) => [...slot.before, ...slot.after]);
    }
  }
  for (const row of rows.toReversed()) settle(row, (slot) => [...slot.after]);
  for (const row of rows) settle(row, (slot) => [...slot.before]);
  for (const row of rows.filter((each) => each.some((slot) => slot.links))) {
    settle(row, (slot) => [...(slot.after.size === 1 ? slot.after : slot.before)]);
  }
}

/** The places nearest to those wanted that keep the order and the gaps: isotonic regression. */
function pack(row, room, wanted) {
  const blocks = [];
  let used = 0;
  for (const slot of row) {
    slot.offset = used + slot.breadth / 2;
    used += slot.breadth + GAP_PX;
    let block = { sum: wanted(slot) - slot.offset, slots: [slot] };
    const shift = (each) => each.sum / each.slots.length;
    while (blocks.length && shift(blocks.at(-1)) > shift(block)) {
      const earlier = blocks.pop();
      block = { sum: earlier.sum + block.sum, slots: earlier.slots.concat(block.slots) };
    }
    blocks.push(block);
  }
  for (const { sum, slots } of blocks) {
    const shift = Math.max(0, Math.min(sum / slots.length, room - used + GAP_PX));
    for (const slot of slots) slot.middle = slot.offset + shift;
  }
}
