// Draws parallels and meridians: the only bearings there are without a backdrop.

import { DEGREE, EARTH_RADIUS_M, spread, toVector } from "./sphere.js";
import { round, roundNumberBelow } from "./units.js";

/** @import {Labels} from "./labels.js" */
/** @import {Painter} from "./painter.js" */

const STYLE = { colour: "map-text", weight: 400, size: 11 };

/**
 * @param {Painter} painter
 * @returns {(labels: Labels) => void} writes the degrees, once the names that matter more are placed
 */
export function drawGraticule(painter) {
  const { camera } = painter;
  const { lat, lon } = camera.plane.centre;
  const reach = camera.reachM / EARTH_RADIUS_M / DEGREE;
  const seesPole = Math.abs(lat) + reach >= 90;
  const lonReach = seesPole ? 180 : Math.asin(Math.sin(reach * DEGREE) / Math.cos(lat * DEGREE)) / DEGREE;
  const [south, north] = [Math.max(lat - reach, -90), Math.min(lat + reach, 90)];
  const parallels = roundDegrees(south, north).filter((degrees) => Math.abs(degrees) < 90);
  const meridians = roundDegrees(lon - lonReach, lon + lonReach);

  painter.stroke(painter.lines([
    ...parallels.map((lat) => spread(lon - lonReach, lon + lonReach, 120).map((lon) => toVector({ lat, lon }))),
    ...meridians.map((lon) => spread(south, north, 60).map((lat) => toVector({ lat, lon }))),
  ]), "graticule", 1);

  return (labels) => {
    // Along the left and the bottom of the view, or through its middle when those are off the globe.
    const wholeGlobe = reach >= 90;
    const marks = [
      ...parallels.map((degrees) => ({ text: formatDegrees(degrees, "N", "S"), axis: 0, edge: 36,
        line: spread(lon - lonReach, lon + lonReach, 240).map((lon) => ({ lat: degrees, lon })) })),
      ...meridians.map((degrees) => ({ text: formatDegrees(((degrees + 540) % 360) - 180, "E", "W"), axis: 1, edge: camera.height - 44,
        line: spread(south, north, 240).map((lat) => ({ lat, lon: degrees })) })),
    ];
    for (const { text, axis, edge, line } of marks) {
      const target = wholeGlobe ? [camera.width / 2 - 24, camera.height / 2 + 24][axis] : edge;
      const [spot] = line
        .map((position) => camera.toScreen(toVector(position)))
        .filter((screen) => camera.shows(screen) && screen[2] > EARTH_RADIUS_M / 2 && Math.abs(screen[axis] - target) < 12)
        .sort((a, b) => Math.abs(a[axis] - target) - Math.abs(b[axis] - target));
      if (spot) labels.write(text, STYLE, { x: spot[0], y: spot[1] });
    }
  };
}

/**
 * A handful of round values between two angles.
 * @param {number} from
 * @param {number} to
 */
function roundDegrees(from, to) {
  const step = to - from > 150 ? 30 : roundNumberBelow((to - from) / 4);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.ceil(to / step) - first }, (_, index) => (first + index) * step);
}

/**
 * @param {number} degrees
 * @param {string} positive
 * @param {string} negative
 */
function formatDegrees(degrees, positive, negative) {
  const size = round(Math.abs(degrees), 6);
  return size % 180 === 0 ? `${size}°` : `${size}°${degrees > 0 ? positive : negative}`;
}
