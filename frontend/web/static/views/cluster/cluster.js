// The cluster, live: its nodes and partitions, its query rate and its latency.

import { el, put } from "../../drawing/elements.js";
import { get } from "../../shell/api.js";
import { button } from "../../widgets/forms.js";
import { section } from "../../widgets/links.js";
import { counted, failure, figure } from "../../widgets/notes.js";
import { table } from "../../widgets/table.js";
import { histogram, timeline } from "./charts.js";
import { between, buckets, duration, quantile, size } from "./measures.js";

const EVERY_MS = 1000;
const SLOTS = 60;

const rate = (perSecond) => figure(Number(perSecond.toFixed(perSecond < 10 ? 1 : 0)));

function tiles(status, latest) {
  const spread = buckets(status.nodes);
  return [
    ["Nodes up", `${status.nodes.filter((node) => node.up).length} of ${status.nodes.length}`],
    ["Labels", status.labels === undefined ? "–" : figure(status.labels)],
    ["Searches a second", latest ? rate(latest.rate) : "–"],
    ["Median latency", quantile(spread, 0.5)],
    ["99th percentile", quantile(spread, 0.99)],
  ].map(([term, value]) => el("div.card", el("dt", term), el("dd", value)));
}

function nodeTable({ nodes, members }) {
  const headings = ["Node", "State", "Address", "Partitions", "Index", "Memory", "Searches",
    "Incomplete", "Shed"];
  const rows = nodes.map((node) => [
    members ? `${node.machine} / ${node.node}` : node.node,
    el(node.up ? "span.state" : "span.state.down", node.up ? "up" : "down"),
    node.address,
    ...(node.up
      ? [figure(node.partitions), size(node.index_bytes), size(node.memory_bytes),
        ...["searches", "incomplete", "shed"].map((name) => figure(node.counters[name] ?? 0))]
      : Array(6).fill("–")),
  ]);
  return table(headings, rows, headings.map((_, at) => at > 2));
}

function memberTable(members) {
  const rows = members.map((each) =>
    [each.name, each.address, figure(each.partitions), counted(each.lag, "record")]);
  return table(["Machine", "Address", "Partitions", "Lag"], rows, [false, false, true, true]);
}

/** The scrolling frame stays, and with it the focus and the place that it was scrolled to. */
function refill(region, frame) {
  if (region.firstChild) put(region.firstChild, frame.firstChild);
  else put(region, frame);
}

export function cluster() {
  const history = [];
  const [alert, rates, means, spread, nodes, members] =
    Array.from({ length: 6 }, () => el("div.stack"));
  const [summary, about, probes] = [el("dl.tiles"), el("span.muted.small"), el("p.muted")];
  const machines = section("Machines", members);
  let [last, isPaused, trouble] = [null, false, ""];
  const pause = button("Pause", () => {
    [isPaused, last] = [!isPaused, null];
    pause.textContent = isPaused ? "Resume" : "Pause";
  });

  /** Only news is put in the alert, so that a screen reader does not repeat it every second. */
  function warn(text, note = el("p.note.warning", { role: "alert" }, text)) {
    if (text !== trouble) put(alert, text && note);
    trouble = text;
  }

  function draw(status) {
    const down = status.nodes.filter((node) => !node.up).length;
    const { name, major, minor, types, relations, instances } = status.ontology ?? {};
    warn([
      down > 0 && `${counted(down, "node is", "nodes are")} down.`,
      status.following === false && "This machine is out of touch with the cluster's log.",
    ].filter(Boolean).join(" "));
    put(about, status.ontology && `Ontology ${name} ${major}.${minor}: ${counted(types, "type")}, `
      + `${counted(relations, "relation")}, ${counted(instances, "instance")}`);
    put(summary, tiles(status, history.at(-1)));
    const chart = (key, format, title) => timeline(history.map((each) => each[key]),
      { slots: SLOTS, format, name: title, span: "a minute" });
    put(rates, chart("rate", figure, "Searches a second"));
    put(means, chart("mean", duration, "Mean latency"));
    const rows = buckets(status.nodes);
    put(spread, rows.length ? histogram(rows) : el("p.muted", "No searches yet."));
    const { scattering, reason } = status.scatter;
    put(probes, `Probes are ${scattering ? "" : "not "}scattered: ${reason}.`);
    refill(nodes, nodeTable(status));
    machines.hidden = !status.members;
    if (status.members) refill(members, memberTable(status.members));
  }

  async function poll(signal) {
    try {
      if (!isPaused && !document.hidden) {
        const now = { status: await get("status", {}, signal), at: performance.now() };
        if (last) history.push(between(last.status, now.status, (now.at - last.at) / 1000));
        history.splice(0, history.length - SLOTS);
        draw((last = now).status);
      }
    } catch (error) {
      if (signal.aborted) return;
      warn(error.message, failure(error));
      if (error.status === 401) return;
    }
    if (!signal.aborted) setTimeout(poll, EVERY_MS, signal);
  }

  machines.hidden = true;
  const element = el("div.stack",
    el("header.heading", el("div.stack.tight", el("h1", "Cluster"), about), pause),
    alert,
    summary,
    el("div.columns", section("Searches a second", rates), section("Mean latency", means)),
    section("Nodes", el("div.stack", probes, nodes)),
    machines,
    section("Latency since the nodes started", spread));
  return { element, show: (_, signal) => poll(signal) };
}
