// Ties the parts to the chosen run and step. `session/page.rs` joins all these modules into one script, so
// their top-level names must differ.

/** @import { Report, Run } from "./data.js" */
import { showAdverts, showLatency } from "./charts.js";
import { Diagram } from "./diagram.js";
import { counted, duration, element, part } from "./dom.js";
import { Filters } from "./filters.js";
import { closeMessage, openMessage } from "./message.js";
import { markStep, showFailure, showLogs, showSteps } from "./steps.js";
import { showTopology } from "./topology.js";

/** @type {Report} */
const report = JSON.parse(part("data").textContent ?? "");

/** @param {Run} run */
function showRun(run) {
  const filters = new Filters(run, showMessages);
  const diagram = new Diagram((message) => {
    openMessage(message, report.meanings[message.message], (transfer) => filters.narrowTo(transfer));
    part("message").scrollIntoView({ block: "nearest" });
  });
  const failed = run.steps.findLastIndex(({ passed }) => !passed);
  let chosen = failed < 0 ? run.steps.length - 1 : failed;

  function showMessages() {
    const shown = run.messages.filter((message) => filters.passes(message));
    const leftOut = run.messages_left_out > 0 ? `; the last ${run.messages_left_out} are in the trace only` : "";
    part("message-count").textContent = `${shown.length.toLocaleString("en")} of ${counted(run.messages.length, "message")}${leftOut}`;
    diagram.show(shown, run.nodes);
  }

  /** @param {number} index */
  function chooseStep(index) {
    chosen = index;
    markStep(index);
    showTopology(run, run.steps[index]);
    diagram.scrollToTime(run.steps[index].began_seconds * 1000);
  }

  function drawToWidth() {
    showMessages();
    showLatency(run, chooseStep);
    showAdverts(run);
    part("topology").replaceChildren();
    if (chosen >= 0) chooseStep(chosen);
  }

  document.title = `${run.name}: olbsq testnet report`;
  part("name").textContent = run.name;
  part("about").textContent = `${run.about} ${counted(run.nodes.length, "node")}, ${duration(run.seconds * 1000)}, seed ${run.seed}.`;
  part("verdict").textContent = part("verdict").className = run.failure ? "failed" : "passed";
  showFailure(run.failure);
  showSteps(run, chooseStep);
  showLogs(run);
  closeMessage();
  drawToWidth();

  // A phone's browser changes the height whenever its address bar slides away.
  let width = innerWidth;
  onresize = () => {
    if (width !== innerWidth) drawToWidth();
    width = innerWidth;
  };
}

const runs = /** @type {HTMLSelectElement} */ (part("runs"));
runs.append(...report.runs.map(({ name, failure }) => element("option", {}, failure ? `${name} (failed)` : name)));
runs.hidden = report.runs.length < 2;
runs.selectedIndex = Math.max(0, report.runs.findIndex(({ failure }) => failure));
runs.onchange = () => showRun(report.runs[runs.selectedIndex]);
if (report.runs.length > 0) showRun(report.runs[runs.selectedIndex]);
