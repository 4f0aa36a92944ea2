// The position and radius fields.

import { find, setText } from "./dom.js";
import { windowSize } from "./grid.js";
import { formatCells, formatLength, formatPosition, parseDistance, parsePosition } from "./units.js";

/** @import {Position, Provider, Search} from "./api.js" */

const ROUND_RADII_M = [1, 10, 100, 1e3, 1e4, 1e5, 1e6].flatMap((power) => [10, 15, 20, 25, 30, 40, 50, 75].map((step) => step * power));

export class SearchForm {
  #position = find("position", HTMLInputElement);
  #radius = find("radius", HTMLInputElement);
  #slider = find("radius-slider", HTMLInputElement);
  /** @type {Provider | null} */
  #provider = null;
  /** @type {number[]} */
  #steps = [];

  /** @param {() => void} onSubmit */
  constructor(onSubmit) {
    find("search", HTMLFormElement).addEventListener("submit", (event) => {
      event.preventDefault();
      onSubmit();
    });
    this.#radius.addEventListener("input", () => this.#describeRadius());
    this.#slider.addEventListener("input", () => this.setRadius(this.#steps[this.#slider.valueAsNumber]));
    this.#slider.disabled = true;
  }

  /**
   * Fits the slider to a provider's grid.
   * @param {Provider} provider
   * @param {boolean} keepRadius
   */
  adapt(provider, keepRadius) {
    const { columns, rows, cell_m } = provider.grid;
    const largest = Math.floor(provider.max_radius_m ?? Math.hypot(columns, rows) * cell_m);
    this.#provider = provider;
    this.#steps = [...ROUND_RADII_M.filter((radius) => radius >= cell_m / 4 && radius < largest), largest];
    this.#slider.max = String(this.#steps.length - 1);
    this.#slider.disabled = false;
    // The first radius follows from the grid alone. One that followed the results would reveal their density.
    if (keepRadius) this.#describeRadius();
    else this.setRadius(Math.min(largest, cell_m * (Math.min(columns, rows) >= 8 ? 2 : 1)));
  }

  /** @param {boolean} enabled */
  enable(enabled) {
    find("submit", HTMLButtonElement).disabled = !enabled;
  }

  /** @param {Position} position */
  setPosition(position) {
    this.#position.value = formatPosition(position);
  }

  /** @param {number} metres */
  setRadius(metres) {
    this.#radius.value = formatLength(metres);
    this.#describeRadius();
  }

  /**
   * The search that the fields describe, or the name of the first one that cannot be read.
   * @returns {Search | "position" | "radius"}
   */
  read() {
    const position = parsePosition(this.#position.value);
    const radius = parseDistance(this.#radius.value);
    this.#position.setAttribute("aria-invalid", String(position === null));
    this.#radius.setAttribute("aria-invalid", String(radius === null));
    if (position === null) return "position";
    return radius === null ? "radius" : { ...position, radius_m: radius };
  }

  #describeRadius() {
    const radius = parseDistance(this.#radius.value);
    if (!this.#provider || radius === null) return setText("radius-effect", "");
    const { grid, max_radius_m } = this.#provider;
    this.#slider.valueAsNumber = Math.max(0, this.#steps.findLastIndex((step) => step <= radius));
    this.#slider.setAttribute("aria-valuetext", formatLength(radius));
    setText("radius-effect", max_radius_m !== null && radius > max_radius_m
      ? `Over the limit of ${formatLength(Math.floor(max_radius_m))}`
      : `Opens ${formatCells(windowSize(grid, radius))}`);
  }
}
