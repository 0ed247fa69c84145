// A link's line through its slots, broken at its caption, and its arrowhead: as SVG path data.

const ARROW_PX = 7;
const ASIDE_PX = 9;

const moved = ([x, y], [dx, dy], by) => [x + dx * by, y + dy * by];

/** From one row to the next: a gentle curve, or a turn into the band below. */
function bend(a, b, start, end, text) {
  if (a.way[0] === b.way[0]) {
    const reach = Math.abs(a.way[0] ? end[0] - start[0] : end[1] - start[1]) * 0.55;
    return `C${text(moved(start, a.way, reach), moved(end, b.way, -reach), end)}`;
  }
  const x = a.to[0] + a.way[0] * a.turn;
  const radius = Math.min(14, a.turn, Math.abs(x - end[0]), (end[1] - start[1]) / 2);
  const [upper, lower] = [[x, start[1]], [x, end[1]]];
  return `L${text(moved(upper, a.way, -radius))}Q${text(upper, moved(upper, [0, 1], radius))}`
    + `L${text(moved(lower, [0, 1], -radius))}Q${text(lower, moved(lower, b.way, radius))}`
    + `L${text(end)}`;
}

export function strokeOf({ link, slots, backward }, [left, top]) {
  const text = (...points) =>
    points.map(([x, y]) => `${(x + left).toFixed(1)},${(y + top).toFixed(1)}`).join(" ");
  // A link against the flow keeps to one side, so that its arrowhead is not taken for another's.
  const aside = (slot, point) => {
    const isShared = slot.unit && slot.before.size + slot.after.size > 1;
    return backward && isShared ? moved(point, slot.way.toReversed(), ASIDE_PX) : point;
  };
  const side = (slot, sign, more) =>
    aside(slot, moved([slot.x, slot.y], slot.way, sign * (slot.depth / 2 + more)));
  /** Where the line is clear of the slot's whole row. */
  const rim = (slot, sign, more) => {
    const [own, rows] = [side(slot, sign, more), aside(slot, sign > 0 ? slot.to : slot.from)];
    const beyond = (rows[0] - own[0]) * slot.way[0] + (rows[1] - own[1]) * slot.way[1];
    return sign * beyond > 0 ? rows : own;
  };
  const line = slots.slice(1).map((b, at) => {
    const a = slots[at];
    const [late, early] = [backward && a.unit ? ARROW_PX : 0, !backward && b.unit ? ARROW_PX : 0];
    const [start, end] = [rim(a, 1, late), rim(b, -1, early)];
    const onward = bend(a, b, start, end, text);
    return `M${text(side(a, 1, late), start)}${onward}L${text(side(b, -1, early))}`;
  }).join("");
  const [target, sign] = backward ? [slots[0], 1] : [slots.at(-1), -1];
  const base = side(target, sign, ARROW_PX + 1);
  const wings = [3.6, -3.6].map((by) => moved(base, target.way.toReversed(), by));
  return { link, line, arrow: `M${text(side(target, sign, 1), ...wings)}Z` };
}
