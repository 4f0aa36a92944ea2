// A provider's grid, laid back onto the sphere.

import { EARTH_RADIUS_M, Plane, clamp, spread } from "./sphere.js";

/** @import {CellWindow, Grid, Pair} from "./api.js" */
/** @import {Vector} from "./sphere.js" */

/**
 * The size of the window that a radius opens, wherever the user is.
 * @param {Grid} grid
 * @param {number} radiusM
 * @returns {Pair}
 */
export function windowSize(grid, radiusM) {
  const side = Math.ceil((2 * radiusM) / grid.cell_m) + 1;
  return [Math.min(side, grid.columns), Math.min(side, grid.rows)];
}

export class GridOnSphere {
  #plane;

  /** @param {Grid} grid */
  constructor(grid) {
    this.#plane = new Plane(grid.centre);
    this.cellM = grid.cell_m;
    this.cornerM = grid.corner_m;
    this.folded = grid.folded;
    /** A folded grid has every cell twice: once on each hemisphere. */
    this.hemispheres = grid.folded ? [1, -1] : [1];
    /** @type {CellWindow} */
    this.whole = { first: [0, 0], size: [grid.columns, grid.rows] };
  }

  /**
   * A point's fractional column and row, and its hemisphere.
   * @param {Vector} point
   * @returns {Vector}
   */
  locate(point) {
    const [x, y, up] = this.#plane.project(point);
    return [(x - this.cornerM[0]) / this.cellM, (y - this.cornerM[1]) / this.cellM, up < 0 ? -1 : 1];
  }

  /**
   * @param {CellWindow} cells
   * @param {number} hemisphere
   */
  middle({ first, size }, hemisphere) {
    return this.#plane.lift(this.#metres(0, first[0] + size[0] / 2), this.#metres(1, first[1] + size[1] / 2), hemisphere);
  }

  /**
   * @param {CellWindow} cells
   * @param {number} hemisphere
   * @param {Vector} point
   */
  contains({ first, size }, hemisphere, point) {
    const cell = this.locate(point);
    return cell[2] === hemisphere && [0, 1].every((axis) => cell[axis] >= first[axis] && cell[axis] <= first[axis] + size[axis]);
  }

  /**
   * The ring around some cells.
   * @param {CellWindow} cells
   * @param {number} hemisphere
   */
  outline({ first, size }, hemisphere) {
    const [xs, ys] = [0, 1].map((axis) => spread(this.#metres(axis, first[axis]), this.#metres(axis, first[axis] + size[axis]), 64));
    return [
      ...xs.map((x) => [x, ys[0]]),
      ...ys.map((y) => [xs[64], y]),
      ...xs.toReversed().map((x) => [x, ys[64]]),
      ...ys.toReversed().map((y) => [xs[0], y]),
    ].map(([x, y]) => this.#plane.lift(x, y, hemisphere));
  }

  /**
   * The border before column (axis 0) or row (axis 1) `index`, between two cells of the other axis.
   * @param {number} axis
   * @param {number} index
   * @param {Pair} between
   * @param {number} hemisphere
   */
  border(axis, index, between, hemisphere) {
    const across = this.#metres(axis, index);
    if (Math.abs(across) >= EARTH_RADIUS_M) return [];
    // On the sphere the border is an arc of a small circle. Even angles keep it smooth at the rim.
    const radius = Math.sqrt(EARTH_RADIUS_M ** 2 - across ** 2);
    const [from, to] = between.map((cell) => Math.asin(clamp(this.#metres(1 - axis, cell) / radius, -1, 1)));
    return spread(from, to, 32).map((angle) => {
      const along = radius * Math.sin(angle);
      return axis === 0 ? this.#plane.lift(across, along, hemisphere) : this.#plane.lift(along, across, hemisphere);
    });
  }

  /**
   * @param {number} axis
   * @param {number} cell
   */
  #metres(axis, cell) {
    return this.cornerM[axis] + cell * this.cellM;
  }
}
