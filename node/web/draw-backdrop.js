// Draws streets, water and parks, and their names.

import { clamp } from "./sphere.js";

/** @import {Shape} from "./backdrop.js" */
/** @import {Camera} from "./camera.js" */
/** @import {Labels} from "./labels.js" */
/** @import {Painter} from "./painter.js" */

/** Bottom to top. A kind is also its colour's name. Lines thinner than a third of a pixel are left out. */
const LAYERS = [
  { kind: "park", widthM: 2, minPx: 0 },
  { kind: "water", widthM: 8, minPx: 1 },
  { kind: "path", widthM: 1.5, minPx: 0 },
  { kind: "rail", widthM: 1.2, minPx: 0.5 },
  { kind: "street", widthM: 7, minPx: 0 },
  { kind: "road", widthM: 9, minPx: 1 },
];
const NAME_STYLE = { colour: "map-text", weight: 400, size: 10.5 };
const MAX_NAMES_TRIED = 300;
const MIN_NAMED_PX = 50;

/**
 * @param {Camera} camera
 * @param {Shape[]} shapes
 */
export const shapesInView = (camera, shapes) =>
  shapes.filter(({ anchor, radiusM }) => radiusM > camera.metresPerPixel / 2 && camera.mayShow(anchor, radiusM));

/**
 * @param {Painter} painter
 * @param {Shape[]} shapes
 */
export function drawBackdrop(painter, shapes) {
  for (const { kind, widthM, minPx } of LAYERS) {
    const layer = shapes.filter((shape) => shape.kind === kind);
    for (const { area, parts } of layer) if (area) painter.fill(painter.area(parts), kind);
    const width = clamp(widthM / painter.camera.metresPerPixel, minPx, 2 * widthM);
    if (width > 1 / 3) painter.stroke(painter.lines(layer.flatMap(({ area, parts }) => (area ? [] : parts))), kind, width);
  }
}

/**
 * Names the largest shapes, each name once.
 * @param {Camera} camera
 * @param {Labels} labels
 * @param {Shape[]} shapes
 */
export function nameBackdrop(camera, labels, shapes) {
  const named = shapes
    .filter(({ name, kind, radiusM }) => name && kind !== "rail" && 2 * radiusM > MIN_NAMED_PX * camera.metresPerPixel)
    .sort((a, b) => b.radiusM - a.radiusM);
  const written = new Set();
  for (const { name, area, parts } of named.slice(0, MAX_NAMES_TRIED)) {
    if (written.has(name)) continue;
    const screen = parts[0].map((point) => camera.toScreen(point));
    const spots = area ? [middleOfArea(screen)] : straightRuns(screen);
    const depth = screen[0][2];
    if (spots.some((spot) => camera.shows([spot.x, spot.y, depth]) && labels.write(name, NAME_STYLE, spot))) written.add(name);
  }
}

/** @param {number[][]} ring */
function middleOfArea(ring) {
  const [x, y] = [0, 1].map((axis) => ring.reduce((sum, point) => sum + point[axis], 0) / ring.length);
  return { x, y, maxWidth: 2 * ring.reduce((widest, point) => Math.max(widest, Math.abs(point[0] - x)), 0) };
}

/**
 * Spots on the stretches of a line that are straight enough to carry text.
 * @param {number[][]} line
 */
function straightRuns(line) {
  const gap = (/** @type {number} */ a, /** @type {number} */ b) => Math.hypot(line[a][0] - line[b][0], line[a][1] - line[b][1]);
  const spots = [];
  for (let start = 0, end = 1; end < line.length && spots.length < 9; start = end++) {
    let walked = gap(start, end);
    while (end + 1 < line.length && walked + gap(end, end + 1) < gap(start, end + 1) + 0.5) walked += gap(end, ++end);
    if (walked < MIN_NAMED_PX) continue;
    const [right, down] = [0, 1].map((axis) => line[end][axis] - line[start][axis]);
    for (const share of [0.5, 0.25, 0.75]) {
      const maxWidth = 2.4 * walked * Math.min(share, 1 - share);
      spots.push({ x: line[start][0] + right * share, y: line[start][1] + down * share, angle: Math.atan(down / right), maxWidth });
    }
  }
  return spots;
}
