// Reading and writing positions, distances and counts.

/** @import {Pair, Position} from "./api.js" */

const METRES_PER_UNIT = new Map([["", 1], ["m", 1], ["km", 1000], ["mi", 1609.344]]);
const DECIMAL = String.raw`(?:\d+\.?\d*|\.\d+)`;
const DISTANCE = new RegExp(String.raw`^(${DECIMAL})\s*([a-z]*)$`);
const POSITION = new RegExp(String.raw`^([+-]?${DECIMAL})°?[\s,;]+([+-]?${DECIMAL})°?$`);

/**
 * Reads `500`, `500m`, `1.5 km` or `2mi` as metres.
 * @param {string} text
 */
export function parseDistance(text) {
  const [, amount, unit] = DISTANCE.exec(text.trim().toLowerCase()) ?? [];
  const metres = Number(amount) * (METRES_PER_UNIT.get(unit) ?? NaN);
  return Number.isFinite(metres) ? metres : null;
}

/**
 * @param {string} text
 * @returns {Position | null}
 */
export function parsePosition(text) {
  const [, lat, lon] = (POSITION.exec(text.trim().replaceAll("−", "-")) ?? []).map(Number);
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lat, lon } : null;
}

/**
 * @param {number} value
 * @param {number} decimals
 */
export const round = (value, decimals) => Number(value.toFixed(decimals));

/** @param {Position} position */
export const formatPosition = ({ lat, lon }) =>
  [lat, lon].map((degrees) => degrees.toFixed(7).replace(/\.?0+$/, "")).join(", ");

/**
 * A radius, cell or scale, to the metre and in a form that `parseDistance` reads.
 * @param {number} metres
 */
export const formatLength = (metres) => (metres < 1000 ? `${round(metres, 1)} m` : `${round(metres / 1000, 3)} km`);

/**
 * How far a place is, to about three digits.
 * @param {number} metres
 */
export function formatDistance(metres) {
  if (metres < 999.5) return `${Math.round(metres)} m`;
  return metres < 99_950 ? `${(metres / 1000).toFixed(1)} km` : `${formatCount(Math.round(metres / 1000))} km`;
}

/** @param {number} count */
export const formatCount = (count) => count.toLocaleString("en");

/**
 * @param {number} count
 * @param {string} noun
 */
export const plural = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {Pair} size */
export const formatCells = ([columns, rows]) => `${columns} × ${rows} cells`;

/** @param {number} bytes */
export const formatBytes = (bytes) => (bytes < 999_500 ? `${Math.ceil(bytes / 1e3)} kB` : `${round(bytes / 1e6, 1)} MB`);

/**
 * Rounds up, so that whoever waits this long has waited enough.
 * @param {number} seconds
 */
export function formatWait(seconds) {
  if (seconds < 90) return plural(Math.ceil(seconds), "second");
  return seconds < 5400 ? plural(Math.ceil(seconds / 60), "minute") : plural(Math.ceil(seconds / 3600), "hour");
}

/**
 * The largest of 1, 2, 5, 10, 20, … (or their tenths) that is not above `limit`.
 * @param {number} limit
 */
export function roundNumberBelow(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((step) => step * power <= limit) ?? 1);
}
