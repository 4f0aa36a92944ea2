// Turns mouse, touch and keyboard input into pans, zooms and deliberate picks.

/** @import {Pair} from "./api.js" */

/**
 * @typedef {object} Gestures
 * @property {(right: number, down: number) => void} pan
 * @property {(factor: number, pixel?: Pair) => void} zoom
 * @property {() => void} fit
 * @property {(pixel: Pair) => void} hover
 * @property {(pixel: Pair) => void} tap
 * @property {() => void} enter
 */

/** A press that strays farther is a drag, and must not end in a search. */
const TAP_SLACK_PX = 5;
const DOUBLE_TAP_MS = 500;
const DOUBLE_TAP_PX = 20;
const KEY_STEP_PX = 60;
const WHEEL_LINE_PX = 30;

/**
 * @param {HTMLElement} surface
 * @param {Gestures} on
 */
export function watchGestures(surface, on) {
  watchPointers(surface, on);
  watchKeys(surface, on);
  surface.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_PX);
    // A pinch on a touchpad arrives as small wheel steps with Ctrl.
    on.zoom(2 ** (-pixels / (event.ctrlKey ? 80 : 240)), pixelOf(event));
  }, { passive: false });
}

/**
 * @param {MouseEvent} event
 * @returns {Pair}
 */
const pixelOf = (event) => [event.offsetX, event.offsetY];

/**
 * @param {Pair} a
 * @param {Pair} b
 */
const gap = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/**
 * @param {HTMLElement} surface
 * @param {Gestures} on
 */
function watchPointers(surface, on) {
  /** @type {Map<number, Pair>} */
  const pressed = new Map();
  let dragged = false;
  /** @type {{pixel: Pair, time: number}} */
  let lastTap = { pixel: [0, 0], time: -Infinity };

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, pixelOf(event));
    dragged = pressed.size > 1;
  });

  surface.addEventListener("pointermove", (event) => {
    const [from, to] = [pressed.get(event.pointerId), pixelOf(event)];
    if (!from) return on.hover(to);
    if (!dragged && gap(from, to) <= TAP_SLACK_PX) return;
    dragged = true;
    surface.classList.add("dragging");
    pressed.set(event.pointerId, to);
    on.pan((to[0] - from[0]) / pressed.size, (to[1] - from[1]) / pressed.size);
    const other = [...pressed.values()].find((pixel) => pixel !== to);
    if (other) on.zoom((gap(to, other) || 1) / (gap(from, other) || 1), [(to[0] + other[0]) / 2, (to[1] + other[1]) / 2]);
  });

  /** @param {PointerEvent} event */
  const release = (event) => {
    surface.classList.remove("dragging");
    return pressed.delete(event.pointerId);
  };
  surface.addEventListener("pointercancel", release);

  // Not "click": a browser may withhold that from a tap that closely follows a swipe.
  surface.addEventListener("pointerup", (event) => {
    if (!release(event) || dragged) return;
    const pixel = pixelOf(event);
    // The second half of a double click would spend quota on the same spot.
    const repeated = event.timeStamp - lastTap.time < DOUBLE_TAP_MS && gap(pixel, lastTap.pixel) < DOUBLE_TAP_PX;
    lastTap = { pixel, time: event.timeStamp };
    if (!repeated) on.tap(pixel);
  });
}

/**
 * @param {HTMLElement} surface
 * @param {Gestures} on
 */
function watchKeys(surface, on) {
  const actions = new Map([
    ["ArrowLeft", () => on.pan(KEY_STEP_PX, 0)],
    ["ArrowRight", () => on.pan(-KEY_STEP_PX, 0)],
    ["ArrowUp", () => on.pan(0, KEY_STEP_PX)],
    ["ArrowDown", () => on.pan(0, -KEY_STEP_PX)],
    ["+", () => on.zoom(2)],
    ["=", () => on.zoom(2)],
    ["-", () => on.zoom(1 / 2)],
    ["Home", on.fit],
    ["Enter", on.enter],
  ]);
  surface.addEventListener("keydown", (event) => {
    const action = actions.get(event.key);
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (!(event.repeat && event.key === "Enter")) action();
  });
}
