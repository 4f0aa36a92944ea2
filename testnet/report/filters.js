// Narrows the diagram to some nodes, some kinds of message or one transfer.

/** @import { Message, Run } from "./data.js" */
import { element, part } from "./dom.js";

export class Filters {
  /** @type {Set<string>} */
  #nodes = new Set();
  /** @type {Set<string>} */
  #kinds = new Set();
  #transfer;
  #changed;

  /**
   * @param {Run} run
   * @param {() => void} changed
   */
  constructor(run, changed) {
    const last = run.messages.reduce((last, { transfer }) => Math.max(last, transfer ?? 0), 0);
    const kinds = [...new Set(run.messages.map(({ message }) => message))];
    this.#changed = changed;
    this.#transfer = element("input", { id: "transfer", type: "number", min: "1", max: `${last}`, placeholder: "any", oninput: changed });
    part("filters").replaceChildren(
      this.#choices("Nodes: tick one for all its messages, or several for those among them", run.nodes, this.#nodes),
      this.#choices("Kinds", kinds, this.#kinds),
      element(
        "div",
        {},
        element("label", {}, "Transfer ", this.#transfer, ` of ${last} `),
        element("button", { onclick: () => this.narrowTo(null) }, "Show everything"),
      ),
    );
  }

  /** @param {Message} message */
  passes({ from, to, message, transfer }) {
    const chosenEnds = Number(this.#nodes.has(from)) + Number(this.#nodes.has(to));
    return (
      chosenEnds >= Math.min(this.#nodes.size, 2) &&
      (this.#kinds.size === 0 || this.#kinds.has(message)) &&
      (this.#transfer.value === "" || this.#transfer.valueAsNumber === transfer)
    );
  }

  /**
   * Drops every other filter.
   * @param {number | null} transfer
   */
  narrowTo(transfer) {
    this.#nodes.clear();
    this.#kinds.clear();
    part("filters").querySelectorAll("input").forEach((input) => (input.checked = false));
    this.#transfer.value = `${transfer ?? ""}`;
    this.#changed();
  }

  /**
   * @param {string} heading
   * @param {string[]} names
   * @param {Set<string>} chosen
   */
  #choices(heading, names, chosen) {
    const boxes = names.map((name) => {
      const onchange = () => {
        if (!chosen.delete(name)) chosen.add(name);
        this.#changed();
      };
      return element("label", {}, element("input", { type: "checkbox", onchange }), name);
    });
    return element("fieldset", {}, element("legend", {}, heading), ...boxes);
  }
}
