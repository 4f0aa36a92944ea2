// Who is connected to whom after one step: the nodes on a circle, each in the same place at every step.

/** @import { NodeStatus, Run, Step } from "./data.js" */
import { element, part, shape, tooltip } from "./dom.js";

const HOLDER_ROLES = ["provider", "replica", "mirror"];
/** With more, names point outwards like spokes, so that they do not overlap. */
const MAX_LEVEL_NAMES = 16;
const NAME_LETTERS = 12;
const NAME_PIXELS = 78;
const LEGEND = "Green holds a publication. Hollow is down. An orange ring is a pause or a shaped link. Red dashes are cuts. Point at a node to pick out its lines.";

/**
 * @param {Run} run
 * @param {Step} step
 */
export function showTopology(run, step) {
  const isCrowded = run.nodes.length > MAX_LEVEL_NAMES;
  const width = Math.min(part("topology").clientWidth, isCrowded ? 460 : 420);
  const radius = width / 2 - NAME_PIXELS;
  const height = isCrowded ? width : 2 * radius + 56;
  const spots = new Map(run.nodes.map((name, index) => {
    const angle = Math.PI * (1 + (2 * index) / run.nodes.length);
    return [name, { angle, x: radius * Math.cos(angle), y: radius * Math.sin(angle) }];
  }));

  /** @type {Map<string, SVGElement>} Both ends list a connection, and it is drawn once. */
  const lines = new Map();
  for (const { name, neighbours, cuts } of step.nodes) {
    for (const other of [...neighbours, ...cuts]) {
      const [from, to, ends] = [spots.get(name), spots.get(other), [name, other].sort().join(" – ")];
      const kind = cuts.includes(other) ? "cut" : "connected";
      if (from && to) lines.set(ends, shape("line", { class: kind, x1: from.x, y1: from.y, x2: to.x, y2: to.y }, tooltip(`${ends}: ${kind}`)));
    }
  }
  const dots = step.nodes.flatMap((node) => {
    const spot = spots.get(node.name);
    if (!spot) return [];
    const dot = nodeDot(node, spot, isCrowded);
    dot.onpointerenter = () => lines.forEach((line, ends) => line.classList.toggle("own", ends.split(" – ").includes(node.name)));
    return [dot];
  });
  const viewBox = `${-width / 2} ${-height / 2} ${width} ${height}`;
  const drawing = shape("svg", { width, height, viewBox, role: "img", "aria-label": "The network" }, ...lines.values(), ...dots);
  // A full mesh of fifty would be one dark disc.
  drawing.style.setProperty("--line-opacity", `${Math.min(0.55, 80 / lines.size)}`);
  part("topology").replaceChildren(drawing, element("p", { className: "legend" }, LEGEND));
  part("topology-when").textContent = `at ${(step.began_seconds + step.seconds).toFixed(1)} s, after the chosen step`;
}

/**
 * @param {NodeStatus} node
 * @param {{ angle: number, x: number, y: number }} spot
 * @param {boolean} isCrowded
 */
function nodeDot(node, { angle, x, y }, isCrowded) {
  const classes = [
    node.roles.some((role) => HOLDER_ROLES.includes(role)) && "holder",
    !node.running && "down",
    node.running && (node.paused || node.link) && "impaired",
  ];
  const isLeft = x < -1;
  const placing = isCrowded
    ? { x: isLeft ? -9 : 9, transform: `rotate(${(angle * 180) / Math.PI + (isLeft ? 180 : 0)})` }
    : { x: 14 * Math.cos(angle), transform: `translate(0 ${18 * Math.sin(angle)})` };
  const name = node.name.length > NAME_LETTERS ? `${node.name.slice(0, NAME_LETTERS - 1)}…` : node.name;
  return shape(
    "g",
    { class: classes.filter(Boolean).join(" "), transform: `translate(${x} ${y})` },
    tooltip(nodeSummary(node)),
    shape("circle", { r: isCrowded ? 5 : 9 }),
    shape("text", { ...placing, "text-anchor": isLeft ? "end" : "start" }, name),
  );
}

/** @param {NodeStatus} node */
function nodeSummary({ name, roles, running, paused, epoch, link }) {
  const shaping = Object.entries(link ?? {}).filter(([, value]) => value).map(([key, value]) => `${key} = ${value}`);
  const words = [...roles, !running && "down", paused && "paused", epoch && `epoch ${epoch}`, ...shaping];
  return `${name}: ${words.filter(Boolean).join(", ")}`;
}
