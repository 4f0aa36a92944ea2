// The map: holds a camera and a scene, and redraws when either changes. It makes no request.

import { Camera } from "./camera.js";
import { find, setText } from "./dom.js";
import { drawBackdrop, nameBackdrop, shapesInView } from "./draw-backdrop.js";
import { drawGraticule } from "./draw-graticule.js";
import { cellsPerLine, drawGrid } from "./draw-grid.js";
import { drawPlaces } from "./draw-places.js";
import { watchGestures } from "./gestures.js";
import { GridOnSphere } from "./grid.js";
import { Labels } from "./labels.js";
import { Painter } from "./painter.js";
import { toPosition, toVector } from "./sphere.js";
import { formatLength, round, roundNumberBelow } from "./units.js";

/** @import {CellWindow, Grid, Pair, Place, Position, Search} from "./api.js" */

/**
 * @typedef {object} Scene
 * @property {import("./backdrop.js").Shape[]} backdrop
 * @property {Search | null} search
 * @property {CellWindow | undefined} opened
 * @property {Place[]} places
 * @property {Place | null} selected
 */

const MARKER_REACH_PX = 10;
const READABLE_WINDOW_PX = 150;
const SCALE_BAR_MAX_PX = 110;

export class MapView {
  #canvas = find("canvas", HTMLCanvasElement);
  #camera = new Camera();
  /** @type {GridOnSphere | null} */
  #grid = null;
  /** @type {Scene} */
  #scene = { backdrop: [], search: null, opened: undefined, places: [], selected: null };
  /** @type {import("./draw-places.js").Marker[]} */
  #markers = [];
  /** @type {Position | null} */
  #picked = null;
  #frameRequested = false;

  /** @param {{pickPosition: (position: Position) => void, pickPlace: (place: Place) => void}} on */
  constructor(on) {
    const camera = this.#camera;
    /** @param {Pair} pixel */
    const pickGround = (pixel) => {
      const point = camera.pointAt(pixel);
      if (!point) return;
      const { lat, lon } = toPosition(point);
      this.#picked = { lat: round(lat, 5), lon: round(lon, 5) };
      on.pickPosition(this.#picked);
    };
    watchGestures(this.#canvas, {
      pan: (right, down) => {
        camera.pan(right, down);
        this.#redraw();
      },
      zoom: (factor, pixel) => this.#zoom(factor, pixel),
      fit: () => this.frameGrid(),
      hover: (pixel) => this.#canvas.classList.toggle("over-place", this.#placeAt(pixel) !== null),
      tap: (pixel) => {
        const place = this.#placeAt(pixel);
        if (place) on.pickPlace(place);
        else pickGround(pixel);
      },
      enter: () => pickGround([camera.width / 2, camera.height / 2]),
    });
    find("zoom-in", HTMLElement).addEventListener("click", () => this.#zoom(2));
    find("zoom-out", HTMLElement).addEventListener("click", () => this.#zoom(1 / 2));
    find("zoom-fit", HTMLElement).addEventListener("click", () => this.frameGrid());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#redraw());
    new ResizeObserver(() => this.#draw()).observe(this.#canvas);
  }

  /** @param {Grid} grid */
  setGrid(grid) {
    this.#grid = new GridOnSphere(grid);
    find("map", HTMLElement).classList.add("has-grid");
    this.frameGrid();
  }

  /** @param {Partial<Scene>} changes */
  show(changes) {
    Object.assign(this.#scene, changes);
    this.#redraw();
  }

  frameGrid() {
    if (this.#grid) this.#frame(toPosition(this.#grid.middle(this.#grid.whole, 1)), this.#grid.whole.size, 1.14);
  }

  /**
   * Brings a window into view. After a pick on the map, a view in which it is readable stays put.
   * @param {Position} position
   * @param {CellWindow} opened
   */
  frameWindow(position, opened) {
    if (!this.#grid) return;
    const picked = position.lat === this.#picked?.lat && position.lon === this.#picked.lon;
    const sidePx = (Math.max(...opened.size) * this.#grid.cellM) / this.#camera.metresPerPixel;
    const readable = sidePx > READABLE_WINDOW_PX && sidePx < Math.min(this.#camera.width, this.#camera.height);
    if (!picked || !readable) this.#frame(position, opened.size, 1.8);
    this.#picked = null;
  }

  /** @param {Position} position */
  reveal(position) {
    if (!this.#camera.shows(this.#camera.toScreen(toVector(position)))) this.#camera.lookAt(position);
    this.#redraw();
  }

  /**
   * @param {Position} centre
   * @param {Pair} cells
   * @param {number} margin
   */
  #frame(centre, [columns, rows], margin) {
    if (!this.#grid) return;
    this.#measure();
    this.#camera.frame(centre, columns * this.#grid.cellM * margin, rows * this.#grid.cellM * margin);
    this.#redraw();
  }

  /**
   * @param {number} factor
   * @param {Pair} [pixel]
   */
  #zoom(factor, pixel) {
    this.#camera.zoom(factor, pixel);
    this.#redraw();
  }

  /** @param {Pair} pixel */
  #placeAt([x, y]) {
    let nearest = null;
    let reach = MARKER_REACH_PX;
    for (const { place, screen } of this.#markers) {
      const gap = Math.hypot(screen[0] - x, screen[1] - y);
      if (gap < reach) [nearest, reach] = [place, gap];
    }
    return nearest;
  }

  #measure() {
    this.#camera.width = Math.max(1, this.#canvas.clientWidth);
    this.#camera.height = Math.max(1, this.#canvas.clientHeight);
  }

  #redraw() {
    if (this.#frameRequested) return;
    this.#frameRequested = true;
    requestAnimationFrame(() => {
      this.#frameRequested = false;
      this.#draw();
    });
  }

  #draw() {
    const [camera, grid, context] = [this.#camera, this.#grid, this.#canvas.getContext("2d")];
    if (!grid || !context) return;
    this.#measure();
    // Setting the size also clears the canvas.
    this.#canvas.width = Math.round(camera.width * devicePixelRatio);
    this.#canvas.height = Math.round(camera.height * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);

    const { backdrop, search, opened, places, selected } = this.#scene;
    const painter = new Painter(context, camera);
    const labels = new Labels(painter);
    const shapes = shapesInView(camera, backdrop);
    this.#markers = places
      .map((place) => ({ place, screen: camera.toScreen(toVector(place)) }))
      .filter(({ screen }) => camera.shows(screen));

    painter.fill(painter.globe(), "land");
    painter.stroke(painter.globe(), "grid", 1);
    drawBackdrop(painter, shapes);
    const nameGraticule = shapes.length === 0 ? drawGraticule(painter) : null;
    drawGrid(painter, grid, opened);
    if (search) drawPlaces(painter, labels, search, this.#markers, selected);
    nameBackdrop(camera, labels, shapes);
    nameGraticule?.(labels);
    this.#showScale(grid);
  }

  /** @param {GridOnSphere} grid */
  #showScale(grid) {
    const { metresPerPixel } = this.#camera;
    const lengthM = roundNumberBelow(SCALE_BAR_MAX_PX * metresPerPixel);
    find("scale-bar", SVGElement).setAttribute("width", (lengthM / metresPerPixel).toFixed(1));
    setText("scale-length", formatLength(lengthM));
    const stride = cellsPerLine(this.#camera, grid);
    setText("legend-grid", stride === 1 ? "Sealed cells" : `Sealed cells, ${stride} × ${stride} to a square`);
  }
}
