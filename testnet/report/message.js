// One message, opened.

/** @import { Message } from "./data.js" */
import { counted, duration, element, facts, part, remark } from "./dom.js";

export function closeMessage() {
  part("message").replaceChildren(remark("Choose an arrow to open its message."));
}

/**
 * @param {Message} message
 * @param {string} meaning
 * @param {(transfer: number) => void} narrowTo
 */
export function openMessage(message, meaning, narrowTo) {
  const { ms, arrived_ms, elements, transfer } = message;
  const fields = Object.entries(message.fields ?? {});
  part("message").replaceChildren(
    element("h3", {}, `${message.message}: ${message.from} → ${message.to}`),
    element("p", {}, meaning),
    facts([
      ["parts", message.symbols?.join(", ")],
      ["elements", elements && `${elements.g1} G1, ${elements.g2} G2, ${elements.gt} GT, ${counted(elements.scalars, "scalar")}`],
      ["size", counted(message.bytes, "byte")],
      ["on its way", arrived_ms === null ? "only one end recorded it" : duration(arrived_ms - ms)],
      ["protocol", `${message.protocol}${message.relayed ? ", through a relay" : ""}`],
    ]),
    facts(fields.map(([name, value]) => [name, Array.isArray(value) ? value.join(" × ") : `${value}`])),
  );
  if (transfer) part("message").append(element("button", { onclick: () => narrowTo(transfer) }, `Show only transfer ${transfer}`));
}
