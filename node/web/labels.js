// Writes names on the map without overlap: first come, first placed.

/** @import {Painter} from "./painter.js" */
/** @typedef {{colour: string, weight: number, size: number}} LabelStyle */

const TILE_PX = 6;
const MAX_CHARACTERS = 28;

export class Labels {
  #painter;
  /** @type {Set<number>} */
  #taken = new Set();

  /** @param {Painter} painter */
  constructor(painter) {
    this.#painter = painter;
  }

  /**
   * Keeps later labels off a marker.
   * @param {number} x
   * @param {number} y
   * @param {number} radius
   */
  reserve(x, y, radius) {
    for (const tile of tilesUnder(x, y, 2 * radius, 2 * radius, 0)) this.#taken.add(tile);
  }

  /**
   * Writes `text` if there is room, and tells whether there was.
   * @param {string} text
   * @param {LabelStyle} style
   * @param {{x: number, y: number, side?: number, angle?: number, maxWidth?: number}} where
   *   `side` is 1 to start at `x`, −1 to end there, 0 to be centred on it
   */
  write(text, { colour, weight, size }, { x, y, side = 0, angle = 0, maxWidth = Infinity }) {
    const { context, camera } = this.#painter;
    const shown = text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS - 1).toWellFormed()}…` : text;
    context.font = `${weight} ${size}px ${this.#painter.theme("font")}`;
    const { width } = context.measureText(shown);
    const middle = x + (side * width) / 2;
    if (width > maxWidth || middle < width / 2 || middle > camera.width - width / 2) return false;
    const tiles = tilesUnder(middle, y, width, size, angle);
    if (tiles.some((tile) => this.#taken.has(tile))) return false;
    for (const tile of tiles) this.#taken.add(tile);

    context.save();
    context.translate(middle, y);
    context.rotate(angle);
    Object.assign(context, { textAlign: "center", textBaseline: "middle", lineWidth: 3 });
    context.strokeStyle = this.#painter.theme("land");
    context.fillStyle = this.#painter.theme(colour);
    context.strokeText(shown, 0, 0);
    context.fillText(shown, 0, 0);
    context.restore();
    return true;
  }
}

/**
 * The tiles that a box touches, turned by `angle` about its middle `x, y`.
 * @param {number} x
 * @param {number} y
 * @param {number} width
 * @param {number} height
 * @param {number} angle
 */
function tilesUnder(x, y, width, height, angle) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const tiles = [];
  for (let along = -width / 2; along <= width / 2; along += TILE_PX / 2) {
    for (const across of [-height / 2, 0, height / 2]) {
      const column = Math.floor((x + along * cos - across * sin) / TILE_PX);
      const row = Math.floor((y + along * sin + across * cos) / TILE_PX);
      tiles.push(row * 4096 + column);
    }
  }
  return tiles;
}
