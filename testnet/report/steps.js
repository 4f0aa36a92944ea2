// The steps, the one that failed, and the nodes' logs.

/** @import { Failure, Run } from "./data.js" */
import { counted, duration, element, facts, part, remark } from "./dom.js";

/**
 * @param {Run} run
 * @param {(index: number) => void} choose
 */
export function showSteps(run, choose) {
  const items = run.steps.map((step, index) => {
    const className = step.passed ? (step.is_fault ? "fault" : "") : "failed";
    const title = step.line ? `Line ${step.line}` : "Given by hand";
    const began = element("span", { className: "muted" }, `${step.began_seconds.toFixed(1)} s`);
    const took = element("span", { className: "muted" }, step.passed ? duration(step.seconds * 1000) : "failed");
    const button = element("button", { className, title, onclick: () => choose(index) });
    button.append(began, element("code", {}, step.text), took);
    return element("li", {}, button);
  });
  part("steps").replaceChildren(...items);
}

/** @param {number} chosen */
export function markStep(chosen) {
  const list = part("steps");
  list.querySelectorAll("button").forEach((button, index) => {
    button.ariaCurrent = `${index === chosen}`;
    const below = button.offsetTop - list.scrollTop;
    const isOutOfSight = below < 0 || below + button.offsetHeight > list.clientHeight;
    if (index === chosen && isOutOfSight) list.scrollTop = button.offsetTop - list.clientHeight / 2;
  });
}

/** @param {Failure | null} failure */
export function showFailure(failure) {
  part("failure").hidden = !failure;
  if (!failure) return;
  const { line, step, node, expected, found, warnings } = failure;
  part("failure").replaceChildren(
    element("h3", {}, line ? `The step at line ${line} failed` : "A step failed"),
    facts([["step", step], ["at node", node], ["expected", expected], ["found", found]]),
    ...Object.entries(warnings).map(([name, lines]) => folded(`${name}: ${counted(lines.length, "warning")}`, lines)),
  );
}

/** @param {Run} run */
export function showLogs({ nodes, logs }) {
  const written = nodes.filter((name) => logs[name].length > 0);
  const folds = written.map((name) => folded(`${name}: ${counted(logs[name].length, "line")}`, logs[name]));
  part("logs").replaceChildren(...(folds.length > 0 ? folds : [remark("No node logged anything.")]));
}

/**
 * @param {string} heading
 * @param {string[]} lines
 */
export function folded(heading, lines) {
  return element("details", {}, element("summary", {}, heading), element("pre", {}, lines.join("\n")));
}
