// The two charts: each query's latency over time, and how long adverts took to spread.

/** @import { Query, Run } from "./data.js" */
import { counted, duration, element, part, remark, shape, tooltip } from "./dom.js";
import { folded } from "./steps.js";

const LATENCY_HEIGHT = 190;
const MARGIN = { left: 52, right: 24, top: 8, bottom: 20 };
const MAX_ADVERTS = 60;

/**
 * Powers of ten, from 1 ms or the last below `least` to the first above `most`, spread over some pixels.
 * @param {number} least
 * @param {number} most
 * @param {[number, number]} pixels
 */
function logScale(least, most, [from, to]) {
  const low = Math.floor(Math.log10(Math.max(least, 1)));
  const high = Math.max(low + 1, Math.ceil(Math.log10(Math.max(most, 1))));
  return {
    ticks: Array.from({ length: high - low + 1 }, (_, index) => 10 ** (low + index)),
    /** @param {number} ms */
    at: (ms) => from + ((to - from) * (Math.log10(Math.max(ms, 1)) - low)) / (high - low),
  };
}

/**
 * @param {number[]} sorted
 * @param {number} fraction
 */
const percentile = (sorted, fraction) => sorted[Math.max(0, Math.ceil(sorted.length * fraction) - 1)];

/**
 * @param {Run} run
 * @param {(index: number) => void} chooseStep
 */
export function showLatency({ queries, steps, seconds }, chooseStep) {
  const times = queries.map(({ ms }) => ms).sort((one, other) => one - other);
  const { answered = [], failed = [] } = Object.groupBy(queries, ({ outcome }) => (outcome === "ok" ? "answered" : "failed"));
  part("latency-summary").textContent = "";
  if (times.length === 0) return part("latency").replaceChildren(remark("No step made a query."));
  part("latency-summary").textContent =
    `${answered.length} of ${times.length} answered; median ${duration(percentile(times, 0.5))}, 99th percentile ${duration(percentile(times, 0.99))}`;

  const width = part("latency").clientWidth;
  const [right, bottom] = [width - MARGIN.right, LATENCY_HEIGHT - MARGIN.bottom];
  const y = logScale(times[0], times[times.length - 1], [bottom, MARGIN.top]);
  /** @param {number} second */
  const x = (second) => MARGIN.left + ((right - MARGIN.left) * second) / seconds;
  const rough = (seconds * 80) / (right - MARGIN.left);
  const gap = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(rough))).find((gap) => gap >= rough) ?? rough;
  const axes = [
    ...y.ticks.flatMap((ms) => [
      shape("line", { class: "grid", x1: MARGIN.left, x2: right, y1: y.at(ms), y2: y.at(ms) }),
      shape("text", { x: MARGIN.left - 6, y: y.at(ms) + 4, "text-anchor": "end" }, duration(ms)),
    ]),
    ...Array.from({ length: Math.floor(seconds / gap) + 1 }, (_, index) =>
      shape("text", { x: x(index * gap), y: LATENCY_HEIGHT - 4, "text-anchor": "middle" }, `${Number((index * gap).toPrecision(4))} s`)),
  ];
  const faults = steps.flatMap(({ is_fault, began_seconds, text }, index) => {
    if (!is_fault) return [];
    const mark = shape("line", { class: "fault", x1: x(began_seconds), x2: x(began_seconds), y1: MARGIN.top, y2: bottom }, tooltip(text));
    mark.onclick = () => chooseStep(index);
    return [mark];
  });
  /** @param {Query[]} some One path draws them all, however many they are. */
  const dots = (some) => some.map(({ began_ms, ms }) => `M${x(began_ms / 1000).toFixed(1)} ${y.at(ms).toFixed(1)}h0`).join("");
  const paths = [shape("path", { class: "dots", d: dots(answered) }), shape("path", { class: "dots failed", d: dots(failed) })];
  const causes = [...Map.groupBy(failed, ({ outcome }) => outcome)].map(([outcome, some]) => `${some.length} ${outcome}`);
  const legend = `A dot stands where its query began${causes.length > 0 ? `, and is red if it failed: ${causes.join(", ")}` : ""}. Orange lines are faults.`;
  part("latency").replaceChildren(
    shape("svg", { class: "chart", width, height: LATENCY_HEIGHT, role: "img", "aria-label": "Latency over time" }, ...axes, ...faults, ...paths),
    element("p", { className: "legend" }, legend),
  );
}

/**
 * For each holder and epoch, when each other node first had an advert, counted from the first that was signed.
 * @param {Run} run
 */
function spreads({ messages, nodes }) {
  const adverts = messages.filter(({ message }) => message === "advert");
  const groups = Map.groupBy(adverts, ({ fields }) => `${fields?.manifest} ${fields?.holder}`);
  return [...groups.values()].map((copies) => {
    const { name, epoch, holder } = copies[0].fields ?? {};
    const signed = copies.reduce((first, { fields }) => Math.min(first, Number(fields?.issued_ms)), Infinity);
    const all = copies
      .filter(({ to }) => to !== holder && nodes.includes(to))
      .map(({ to, ms, arrived_ms, protocol }) => ({ node: to, ms: Math.max(0, (arrived_ms ?? ms) - signed), isListed: protocol.startsWith("/olbsq/") }))
      .sort((one, other) => one.ms - other.ms);
    const arrivals = [...Map.groupBy(all, ({ node }) => node).values()].map(([first]) => first);
    return { heading: `"${name}", epoch ${epoch}, held by ${holder}`, arrivals };
  }).filter(({ arrivals }) => arrivals.length > 0);
}

/** @param {Run} run */
export function showAdverts(run) {
  const all = spreads(run);
  if (all.length === 0) return part("adverts").replaceChildren(remark("No advert reached another node."));
  const width = part("adverts").clientWidth;
  const slowest = all.reduce((most, { arrivals }) => Math.max(most, arrivals[arrivals.length - 1].ms), 0);
  const x = logScale(1, slowest, [MARGIN.right, width - MARGIN.right]);
  const rows = all.slice(0, MAX_ADVERTS).flatMap(({ heading, arrivals }) => {
    const times = arrivals.map(({ ms }) => ms);
    const lines = arrivals.map(({ node, ms, isListed }) => `${node}: ${duration(ms)}, ${isListed ? "in a list" : "by gossip"}`);
    const ticks = x.ticks.flatMap((ms) => [
      shape("line", { class: "grid", x1: x.at(ms), x2: x.at(ms), y1: 0, y2: 20 }),
      shape("text", { x: x.at(ms), y: 32, "text-anchor": "middle" }, duration(ms)),
    ]);
    const dots = arrivals.map(({ ms, isListed }, index) =>
      shape("circle", { class: isListed ? "listed" : "", cx: x.at(ms), cy: 10, r: 5 }, tooltip(lines[index])));
    const summary = `${counted(times.length, "node")}, median ${duration(percentile(times, 0.5))}, slowest ${duration(percentile(times, 1))}`;
    return [folded(`${heading}: ${summary}`, lines), shape("svg", { class: "chart", width, height: 44 }, ...ticks, ...dots)];
  });
  const more = all.length > MAX_ADVERTS ? ` ${all.length - MAX_ADVERTS} later adverts are left out.` : "";
  const legend = `A filled dot came by gossip. A hollow one came in a list that the node asked for, as it does when it joins.${more}`;
  part("adverts").replaceChildren(...rows, element("p", { className: "legend" }, legend));
}
