// What the provider saw of the last search, beside what the user's node knows.

import { find, setText, svg } from "./dom.js";
import { GridOnSphere } from "./grid.js";
import { clamp, spread, toVector } from "./sphere.js";
import { formatCells, formatCount, plural } from "./units.js";

/** @import {Answer, CellWindow, Grid, Pair, Position, Status} from "./api.js" */

const PICTURE_SIDE = 120;
const GRID_SIDE = 104;
const MIN_WINDOW_SIDE = 3;
const MAX_LINES = 24;
const MAX_CANDIDATES_A_SIDE = 3;

/** @param {string} reason why there is nothing to show */
export function hideDisclosure(reason) {
  setText("seen-nothing", reason);
  find("seen-nothing", HTMLElement).hidden = false;
  find("seen-query", HTMLElement).hidden = true;
}

/**
 * @param {Answer} answer
 * @param {Position} position
 * @param {Status} status
 */
export function showDisclosure(answer, position, status) {
  const { grid, provider_saw: { peer, size, bytes_in, bytes_out, relayed } } = answer;
  find("seen-nothing", HTMLElement).hidden = true;
  find("seen-query", HTMLElement).hidden = false;
  find("your-view", SVGElement).replaceChildren(...yourView(answer, position));
  find("provider-view", SVGElement).replaceChildren(...providerView(grid, size));

  const candidates = (grid.columns - size[0] + 1) * (grid.rows - size[1] + 1);
  setText("seen-candidates", candidates > 1 ? `cannot tell it from ${plural(candidates - 1, "other")}.` : "saw a window as large as its grid.");
  setText("seen-size", formatCells(size));
  setText("seen-bytes", `${formatCount(bytes_in)} received\n${formatCount(bytes_out)} sent`);

  const lasting = status.member || peer === status.peer_id;
  setText("seen-peer-kind", lasting ? "Your peer id" : "One-time id");
  setText("seen-peer", peer);
  setText("seen-peer-note", lasting ? "The same every time, so it links your searches." : "Made for this search alone.");
  setText("seen-address", relayed
    ? "The time and your relay’s IP address. The relay sees yours."
    : "The time and your IP address, which hints at your region. A relay would hide the address.");
}

/**
 * @param {Answer} answer
 * @param {Position} position
 */
function yourView({ grid, window, outside_coverage }, position) {
  const picture = new GridPicture(grid);
  const box = picture.box(window);
  const parts = [...picture.cells(), svg("rect", { class: "window", ...box })];
  if (Math.min(box.width, box.height) < 8) {
    parts.push(svg("circle", { class: "locator", cx: box.x + box.width / 2, cy: box.y + box.height / 2, r: 9 }));
  } else if (!outside_coverage) {
    const [column, row] = new GridOnSphere(grid).locate(toVector(position));
    parts.push(svg("circle", { class: "you", cx: picture.x(column), cy: picture.y(row), r: 2.5 }));
  }
  return parts;
}

/**
 * Drawn from the grid and the window's size alone, as the provider would have to.
 * @param {Grid} grid
 * @param {Pair} size
 */
function providerView(grid, size) {
  const picture = new GridPicture(grid);
  // A few windows that do not overlap: darker overlaps would read as likelier spots.
  const [columns, rows] = [grid.columns, grid.rows].map((cells, axis) => {
    const count = clamp(Math.floor(cells / size[axis]), 1, MAX_CANDIDATES_A_SIDE);
    const inset = Math.floor((cells / count - size[axis]) / 2);
    return count === 1 ? [inset] : spread(inset, cells - size[axis] - inset, count - 1).map(Math.round);
  });
  const boxes = columns.flatMap((column) => rows.map((row) => picture.box({ first: [column, row], size })));
  return [...picture.cells(), ...boxes.flatMap((box) => {
    const beside = Math.min(box.width, box.height) < 14;
    const mark = { x: box.x + (beside ? box.width + 5 : box.width / 2), y: box.y + box.height / 2 };
    return [svg("rect", { class: "candidate", ...box }), svg("text", mark, "?")];
  })];
}

/** A whole grid, centred in a small square picture. */
class GridPicture {
  /** @param {Grid} grid */
  constructor({ columns, rows }) {
    this.columns = columns;
    this.rows = rows;
    this.cellSide = GRID_SIDE / Math.max(columns, rows);
  }

  /** @param {number} column */
  x(column) {
    return PICTURE_SIDE / 2 + (column - this.columns / 2) * this.cellSide;
  }

  /** @param {number} row */
  y(row) {
    return PICTURE_SIDE / 2 - (row - this.rows / 2) * this.cellSide;
  }

  /** @param {CellWindow} cells */
  box({ first, size }) {
    const [width, height] = size.map((cells) => Math.max(MIN_WINDOW_SIDE, cells * this.cellSide));
    return { x: this.x(first[0] + size[0] / 2) - width / 2, y: this.y(first[1] + size[1] / 2) - height / 2, width, height };
  }

  cells() {
    const stride = Math.ceil(Math.max(this.columns, this.rows) / MAX_LINES);
    let d = "";
    for (let column = stride; column < this.columns; column += stride) d += `M${this.x(column)} ${this.y(0)}V${this.y(this.rows)}`;
    for (let row = stride; row < this.rows; row += stride) d += `M${this.x(0)} ${this.y(row)}H${this.x(this.columns)}`;
    const edge = this.box({ first: [0, 0], size: [this.columns, this.rows] });
    return [svg("rect", { class: "edge", ...edge }), svg("path", { class: "cells", d })];
  }
}
