// The sequence diagram. Only the rows in sight are elements, so a hundred thousand messages scroll as ten do.

/** @import { Message } from "./data.js" */
import { element, part, remark } from "./dom.js";

const ROW_PIXELS = 28;
const GUTTER_PIXELS = 62;
const MIN_LANE_PIXELS = 18;
/** In a narrower lane the name stands on end. */
const LEVEL_NAME_PIXELS = 56;
const SPARE_ROWS = 8;
const TROUBLE = ["refusal", "malformed", "not_held", "wait"];

export class Diagram {
  /** @type {Message[]} */
  #messages = [];
  /** @type {Map<string, number>} The x of each node's lane. */
  #lanes = new Map();
  /** @type {Map<number, HTMLElement>} By the message's index. A row that stays in sight keeps the focus. */
  #drawn = new Map();
  /** @type {Message | undefined} */
  #opened;
  #rows = element("div", { className: "rows" });
  #frame = part("diagram");
  #open;

  /** @param {(message: Message) => void} open */
  constructor(open) {
    this.#open = open;
    this.#frame.onscroll = () => this.#drawRowsInSight();
  }

  /**
   * @param {Message[]} messages In the order of their times.
   * @param {string[]} nodes In the order of their lanes. One that takes no part gets none.
   */
  show(messages, nodes) {
    const ends = new Set(messages.flatMap(({ from, to }) => [from, to]));
    const names = [...new Set([...nodes.filter((node) => ends.has(node)), ...ends])];
    const lane = Math.max(MIN_LANE_PIXELS, Math.floor((this.#frame.offsetWidth - GUTTER_PIXELS - 20) / names.length));
    this.#messages = messages;
    this.#lanes = new Map(names.map((name, index) => [name, GUTTER_PIXELS + (index + 0.5) * lane]));
    this.#drawn.clear();
    this.#rows.replaceChildren();
    this.#rows.style.height = `${messages.length * ROW_PIXELS}px`;
    const className = lane < LEVEL_NAME_PIXELS ? "lane-names narrow" : "lane-names";
    const heading = element("div", { className }, ...names.map((name) => element("span", { title: name }, name)));
    const sheet = element("div", {}, heading, this.#rows);
    sheet.style.cssText = `width: ${GUTTER_PIXELS + names.length * lane}px; --lane: ${lane}px; --row: ${ROW_PIXELS}px; --gutter: ${GUTTER_PIXELS}px`;
    this.#frame.replaceChildren(messages.length > 0 ? sheet : remark("No message fits."));
    this.#frame.scrollTo(0, 0);
    this.#drawRowsInSight();
  }

  /** @param {number} ms */
  scrollToTime(ms) {
    const first = this.#messages.findIndex((message) => message.ms >= Math.floor(ms));
    this.#frame.scrollTop = (first < 0 ? this.#messages.length : first) * ROW_PIXELS;
  }

  #drawRowsInSight() {
    const first = Math.max(0, Math.floor(this.#frame.scrollTop / ROW_PIXELS) - SPARE_ROWS);
    const end = Math.min(this.#messages.length, first + Math.ceil(this.#frame.clientHeight / ROW_PIXELS) + 2 * SPARE_ROWS);
    for (const [index, row] of this.#drawn) {
      if (index >= first && index < end) continue;
      row.remove();
      this.#drawn.delete(index);
    }
    // From the last, so that the elements are in the order in which the tab key should visit them.
    for (let index = end - 1; index >= first; index -= 1) {
      if (this.#drawn.has(index)) continue;
      const row = this.#row(index);
      this.#rows.insertBefore(row, this.#drawn.get(index + 1) ?? null);
      this.#drawn.set(index, row);
    }
  }

  /** @param {number} index */
  #row(index) {
    const message = this.#messages[index];
    const [from, to] = [message.from, message.to].map((name) => this.#lanes.get(name) ?? 0);
    const arrow = element("span", { className: `arrow${to < from ? " leftward" : ""}${message.relayed ? " relayed" : ""}` });
    arrow.style.cssText = `left: ${Math.min(from, to)}px; width: ${Math.abs(to - from)}px`;
    const text = [message.message, message.symbols?.join(", "), `${message.bytes.toLocaleString("en")} B`].filter(Boolean).join(" · ");
    const label = element("span", { className: "label" }, text);
    // It runs towards the middle, where there is room.
    const isLeft = from + to < this.#rows.offsetWidth + GUTTER_PIXELS + 2;
    label.style.cssText = isLeft ? `left: ${Math.min(from, to)}px` : `right: calc(100% - ${Math.max(from, to)}px)`;
    const row = element("button", { className: `row ${family(message)}` }, element("time", {}, (message.ms / 1000).toFixed(3)), label, arrow);
    row.ariaLabel = `${message.from} to ${message.to}: ${text}`;
    row.ariaCurrent = `${message === this.#opened}`;
    row.style.top = `${index * ROW_PIXELS}px`;
    row.onclick = () => {
      this.#opened = message;
      this.#drawn.forEach((other) => (other.ariaCurrent = `${other === row}`));
      this.#open(message);
    };
    return row;
  }
}

/**
 * Decides the arrow's colour.
 * @param {Message} message
 */
function family({ message, transfer }) {
  if (TROUBLE.includes(message)) return "trouble";
  if (message.includes("advert")) return "adverts";
  return transfer ? "transfer" : "files";
}
