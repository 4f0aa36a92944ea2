// Reads a provider's backdrop. Nothing about its shape is trusted: what is malformed is left out.

import { chord, toVector } from "./sphere.js";

/** @import {Vector} from "./sphere.js" */

/**
 * A line, or an area with its holes. Every point is within `radiusM` of `anchor`.
 * @typedef {{kind: string, name: string, area: boolean, parts: Vector[][], anchor: Vector,
 *   radiusM: number}} Shape
 */

/** A backdrop with more points than this is cut short, so that it cannot freeze the page. */
const MAX_POINTS = 500_000;

/**
 * @param {unknown} value
 * @returns {unknown[]}
 */
const list = (value) => (Array.isArray(value) ? value : []);

/**
 * @param {unknown} value
 * @param {string} key
 * @returns {unknown}
 */
const field = (value, key) => (typeof value === "object" && value !== null ? Reflect.get(value, key) : undefined);

/**
 * @param {unknown} geojson
 * @returns {Shape[]}
 */
export function readBackdrop(geojson) {
  const shapes = [];
  let points = 0;
  for (const feature of list(field(geojson, "features"))) {
    const [kind, name] = ["kind", "name"].map((key) => field(field(feature, "properties"), key));
    if (typeof kind !== "string") continue;
    const { area, members } = splitGeometry(field(feature, "geometry"));
    for (const member of members) {
      const lines = list(member).map(list);
      points += lines.reduce((sum, line) => sum + line.length, 0);
      if (points > MAX_POINTS) return shapes;
      const parts = lines.map(readLine).filter((line) => line.length > 1);
      if (parts.length === 0) continue;
      const anchor = parts[0][parts[0].length >> 1];
      const radiusM = parts.flat().reduce((farthest, point) => Math.max(farthest, chord(point, anchor)), 0);
      shapes.push({ kind, name: typeof name === "string" ? name : "", area, parts, anchor, radiusM });
    }
  }
  return shapes;
}

/**
 * Brings the four geometry types to one depth: members, each a list of lines.
 * @param {unknown} geometry
 */
function splitGeometry(geometry) {
  const coordinates = list(field(geometry, "coordinates"));
  switch (field(geometry, "type")) {
    case "LineString": return { area: false, members: [[coordinates]] };
    case "MultiLineString": return { area: false, members: coordinates.map((line) => [line]) };
    case "Polygon": return { area: true, members: [coordinates] };
    case "MultiPolygon": return { area: true, members: coordinates };
    default: return { area: false, members: [] };
  }
}

/** @param {unknown[]} coordinates */
function readLine(coordinates) {
  const line = [];
  for (const pair of coordinates) {
    const [lon, lat] = list(pair);
    if (typeof lat !== "number" || typeof lon !== "number" || Math.abs(lat) > 90 || Math.abs(lon) > 180) return [];
    line.push(toVector({ lat, lon }));
  }
  return line;
}
