// Draws the user, her radius and the places found.

import { circleAround, clamp, toVector } from "./sphere.js";

/** @import {Place, Search} from "./api.js" */
/** @import {Labels} from "./labels.js" */
/** @import {Painter} from "./painter.js" */
/** @import {Vector} from "./sphere.js" */
/** @typedef {{place: Place, screen: Vector}} Marker */

const NAME_STYLE = { colour: "text", weight: 500, size: 11.5 };
const SELECTED_STYLE = { colour: "text", weight: 700, size: 13 };
/** In a larger crowd nobody could tell which dot a name belongs to. */
const MAX_NAMED = 100;

/**
 * @param {Painter} painter
 * @param {Labels} labels
 * @param {Search} search
 * @param {Marker[]} markers those in view, nearest first
 * @param {Place | null} selected
 */
export function drawPlaces(painter, labels, search, markers, selected) {
  const { camera } = painter;
  painter.stroke(painter.lines([circleAround(search, search.radius_m)]), "you", 1.5);

  // Dots shrink as they crowd the circle.
  const spacing = search.radius_m / camera.metresPerPixel / Math.sqrt(markers.length || 1);
  const radius = clamp(spacing / 2.5, 2.5, 5);
  painter.dots(markers.map(({ screen }) => screen).reverse(), "place", radius);

  const you = camera.toScreen(toVector(search));
  if (camera.shows(you)) {
    painter.dots([you], "you", 8);
    labels.reserve(you[0], you[1], 7);
  }

  const chosen = markers.find(({ place }) => place === selected);
  if (chosen) {
    painter.dots([chosen.screen], "text", 9);
    painter.dots([chosen.screen], "place", 5.5);
    name(labels, chosen, SELECTED_STYLE, 14);
  }
  for (const { screen } of markers) labels.reserve(screen[0], screen[1], radius - 2);
  if (markers.length > MAX_NAMED) return;
  for (const marker of markers) if (marker !== chosen) name(labels, marker, NAME_STYLE, radius + 5);
}

/**
 * Writes a place's name to its right, or else to its left.
 * @param {Labels} labels
 * @param {Marker} marker
 * @param {import("./labels.js").LabelStyle} style
 * @param {number} gap
 */
function name(labels, { place, screen: [x, y] }, style, gap) {
  for (const side of [1, -1]) {
    if (!place.name || labels.write(place.name, style, { x: x + side * gap, y, side })) return;
  }
}
