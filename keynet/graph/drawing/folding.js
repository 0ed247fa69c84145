// What of a keynet is drawn. Vertices of one type with the very same edges share a tray, so a star
// is one hub, one arrow and a tray. A vertex alone or a tray is a unit, and links join units.

import { groupBy } from "./elements.js";

/** How much is drawn: units, links, and the members of a tray, where more may be shown if lit. */
export const EXTENTS = {
  glance: { units: 7, links: 14, members: 4, litMembers: 8 },
  summary: { units: 20, links: 40, members: 8, litMembers: 16 },
  screen: { units: 30, links: 60, members: 24, litMembers: 24 },
  page: { units: 40, links: 80, members: 250, litMembers: 250 },
  whole: { units: 300, links: 600, members: Infinity, litMembers: Infinity },
};

const alternativesOf = ({ any }) =>
  (Array.isArray(any) && any.every((each) => each?.constructor === Object) ? any : []);

/** A vertex's type, or the one that all its alternatives have. */
export function sharedType(vertex) {
  const types = new Set(alternativesOf(vertex).map(({ type }) => type));
  return vertex.type ?? (types.size === 1 ? [...types][0] : undefined);
}

/** What a vertex stands for, without its type; "" if it has only a type. */
export function captionOf(vertex) {
  const { name, instance, value, like, word, min, max } = vertex;
  if ((min ?? max ?? null) !== null) return `${min ?? ""}..${max ?? ""}`;
  const text = value ?? like ?? word ?? (name || instance)
    ?? alternativesOf(vertex).map((each) => captionOf(each) || each.type).join(" or ");
  return value === "" ? '""' : String(text);
}

/** Whether it was found in the label's text, and nobody has confirmed it. */
export const isFound = (vertex) => typeof vertex.found === "string" && (vertex.weight ?? 1) < 1;

export const relationOf = ({ type, index }) =>
  Number.isInteger(index) && !String(type).endsWith("]") ? `${type}[${index}]` : String(type);

function read(graph, matched) {
  const [litVertices, litEdges] = [new Set(matched?.vertices), new Set(matched?.edges)];
  const vertices = (graph.vertices ?? []).map((given, at) => (
    { at, given, caption: captionOf(given), lit: litVertices.has(at), edges: [] }
  ));
  const byId = new Map(vertices.map((vertex) => [String(vertex.given.id), vertex]));
  const edges = (graph.edges ?? []).map((given, at) => ({
    at,
    given,
    caption: relationOf(given),
    lit: litEdges.has(at),
    source: byId.get(String(given.source)),
    target: byId.get(String(given.target)),
  })).filter((edge) => edge.source && edge.target);
  for (const edge of edges) {
    for (const end of new Set([edge.source, edge.target])) end.edges.push(edge);
  }
  return { vertices, edges };
}

function signature(vertex) {
  const edges = vertex.edges.map(({ source, target, caption }) =>
    source === vertex ? `>${target.at} ${caption}` : `<${source.at} ${caption}`);
  const hasLoop = vertex.edges.some((edge) => edge.source === edge.target);
  const kind = [vertex.given.type, vertex.given.absent === true, isFound(vertex.given)];
  return JSON.stringify([kind, hasLoop && vertex.at, edges.sort()]);
}

function unitsOf(vertices, leastInTray, most) {
  const collator = new Intl.Collator(undefined, { numeric: true });
  return [...groupBy(vertices, signature).values()]
    .flatMap((twins) => (twins.length < leastInTray ? twins.map((each) => [each]) : [twins]))
    .sort((a, b) => a[0].at - b[0].at)
    .map((members, key) => {
      members.sort((a, b) => b.lit - a.lit || collator.compare(a.caption, b.caption));
      const lit = members.filter((member) => member.lit).length;
      const room = Math.max(most.members, Math.min(lit + 2, most.litMembers));
      const shown = members.length <= room + 1 ? members : members.slice(0, room);
      const unit = { key, members, shown, lit: lit > 0, links: [] };
      for (const member of members) member.unit = unit;
      return unit;
    });
}

function linksOf(edges) {
  const between = edges.filter((edge) => edge.source !== edge.target);
  const keyOf = (edge) => `${edge.source.unit.key} ${edge.target.unit.key} ${edge.caption}`;
  return [...groupBy(between, keyOf).values()].map((same, key) => {
    const [{ source, target, caption }] = same;
    const lit = same.some((edge) => edge.lit);
    const link = { key, source: source.unit, target: target.unit, caption, lit, edges: same };
    link.source.links.push(link);
    link.target.links.push(link);
    return link;
  });
}

/** The matched units, and then those nearest to them. */
function nearest(units, most) {
  const kept = new Set(units.filter((unit) => unit.lit).slice(0, most));
  const pending = [...kept];
  for (const seed of units) {
    if (!pending.length && kept.size < most && !kept.has(seed)) {
      kept.add(seed);
      pending.push(seed);
    }
    while (pending.length) {
      for (const { source, target } of pending.shift().links) {
        const other = kept.has(source) ? target : source;
        if (kept.size < most && !kept.has(other)) {
          kept.add(other);
          pending.push(other);
        }
      }
    }
  }
  return kept;
}

/** The units and links to draw, and how many vertices and edges are left out besides trays'. */
export function fold(graph, { matched, most, leastInTray }) {
  const { vertices, edges } = read(graph, matched);
  const all = unitsOf(vertices, leastInTray, most);
  const allLinks = linksOf(edges);
  const kept = nearest(all, all.length > most.units + 1 ? most.units : all.length);
  const units = all.filter((unit) => kept.has(unit));
  const links = allLinks
    .filter((link) => kept.has(link.source) && kept.has(link.target))
    .sort((a, b) => b.lit - a.lit)
    .slice(0, most.links)
    .sort((a, b) => a.key - b.key);
  const total = (items, part) => items.reduce((sum, item) => sum + item[part].length, 0);
  const omitted = {
    vertices: vertices.length - total(units, "members"),
    edges: total(allLinks, "edges") - total(links, "edges"),
  };
  return { units, links, omitted };
}
