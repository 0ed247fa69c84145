// Rates and latencies, from the counts that nodes keep.

const UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];

const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

const timed = (status) => status.nodes.filter((node) => node.latency);

/** Searches a second and their mean time, between two statuses. A restarted node counts from 0. */
export function between(earlier, later, seconds) {
  const gains = timed(later).map(({ address, latency }) => {
    const before = timed(earlier).find((node) => node.address === address)?.latency ?? latency;
    const gain = latency.counts.at(-1) - before.counts.at(-1);
    return gain < 0 ? [latency.counts.at(-1), latency.sum_s] : [gain, latency.sum_s - before.sum_s];
  });
  const [count, took] = [0, 1].map((at) => sum(gains.map((gain) => gain[at])));
  return { rate: count / seconds, mean: count ? took / count : null };
}

export function duration(seconds) {
  const [amount, unit] = seconds >= 1 ? [seconds, "s"] : [seconds * 1000, "ms"];
  return `${Number(amount.toPrecision(2))} ${unit}`;
}

export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  const amount = bytes / 1024 ** power;
  return `${amount.toFixed(power && amount < 10 ? 1 : 0)} ${UNITS[power]}`;
}

/** All nodes' searches by how long they took, from the first bucket with any to the last. */
export function buckets(nodes) {
  const latencies = timed({ nodes }).map((node) => node.latency);
  const bounds = latencies[0]?.bounds_s ?? [];
  const upTo = (at) => sum(latencies.map(({ counts }) => counts[at] ?? 0));
  const all = [...bounds.map((bound) => `≤ ${duration(bound)}`), "longer"]
    .map((caption, at) => [caption, upTo(at) - upTo(at - 1)]);
  const isUsed = ([, count]) => count > 0;
  return all.slice(all.findIndex(isUsed), all.findLastIndex(isUsed) + 1);
}

/** The caption of the bucket in which that share of the searches is reached. */
export function quantile(rows, share) {
  let left = share * sum(rows.map(([, count]) => count));
  return rows.find(([, count]) => (left -= count) <= 0)?.[0] ?? "–";
}
