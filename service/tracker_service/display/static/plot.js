// The canvas: keeps the view, and draws the layers when something has changed.

import { theme } from "./dom.js";
import { Echoes } from "./echoes.js";
import { watchGestures } from "./gestures.js";
import { drawCoverage, drawGraticule } from "./graticule.js";
import { outline, plotted } from "./grid.js";
import { drawHistory, drawOwnMotion, drawTracks } from "./symbols.js";
import { View } from "./view.js";

const PICK_RADIUS = 18; // pixels

export class Plot {
  echoes = new Echoes(() => this.redraw());
  #view = new View();
  #canvas;
  #state;
  #onHover;
  #pointer = null;
  #fitted = true; // until the user pans or zooms
  #sensorWas = null;
  #scheduled = false;

  /** `state` is the page's: its scene, shown tracks, selection, units and settings. */
  constructor(canvas, state, { onPick, onHover }) {
    [this.#canvas, this.#state, this.#onHover] = [canvas, state, onHover];
    new ResizeObserver(() => this.#draw()).observe(canvas);
    watchGestures(canvas, {
      pan: (right, down) => this.#steer(() => this.#view.pan(right, down)),
      zoom: (factor, about) => this.zoom(factor, about),
      fit: () => this.fit(),
      pick: (at) => onPick(this.#trackNear(at)?.id ?? null),
      hover: (at) => {
        this.#pointer = at;
        this.#reportPointer();
      },
    });
  }

  fit() {
    this.#fitted = true;
    this.redraw();
  }

  zoom(factor, about) {
    this.#steer(() => this.#view.zoom(factor, about));
  }

  /** Bring a track to the middle if it is off the screen. */
  reveal(track) {
    const point = plotted(this.#state.scene.grid, track);
    if (!this.#view.shows(this.#view.toScreen(point))) this.#steer(() => (this.#view.centre = [...point]));
  }

  redraw() {
    if (this.#scheduled) return;
    this.#scheduled = true;
    requestAnimationFrame(() => {
      this.#scheduled = false;
      this.#draw();
    });
  }

  #steer(change) {
    change();
    this.#fitted = false;
    this.redraw();
  }

  #trackNear([left, top]) {
    let [nearest, least] = [null, PICK_RADIUS];
    for (const track of this.#state.settings.showTracks ? this.#state.tracks : []) {
      const at = this.#view.toScreen(plotted(this.#state.scene.grid, track));
      const distance = Math.hypot(at[0] - left, at[1] - top);
      if (distance < least) [nearest, least] = [track, distance];
    }
    return nearest;
  }

  #reportPointer() {
    this.#onHover(this.#pointer && this.#view.toPlane(this.#pointer));
  }

  /** Keep the sensor where it is on the screen as it moves. */
  #followSensor({ grid, sensor }) {
    const view = this.#view;
    if (this.#fitted) view.fit(outline(grid, grid.wraps ? { ...sensor, heading: 0 } : sensor), grid.planar);
    else view.centre = view.centre.map((value, axis) => value + sensor.position[axis] - this.#sensorWas[axis]);
    this.#sensorWas = sensor.position;
  }

  #blankContext() {
    const [canvas, view] = [this.#canvas, this.#view];
    [view.width, view.height] = [Math.max(canvas.clientWidth, 1), Math.max(canvas.clientHeight, 1)];
    const [width, height] = [view.width, view.height].map((size) => Math.ceil(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext("2d", { alpha: false });
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.fillStyle = theme.outside;
    context.fillRect(0, 0, view.width + 1, view.height + 1);
    return context;
  }

  #draw() {
    const { scene, tracks, selectedId, history, units, settings } = this.#state;
    const [context, view] = [this.#blankContext(), this.#view];
    if (!scene) return;
    this.#followSensor(scene);
    drawCoverage(context, view, scene);
    if (settings.showEchoes) this.echoes.draw(context, view, scene.grid, settings.afterglow);
    drawGraticule(context, view, scene, units);
    if (scene.hasPose) drawOwnMotion(context, view, scene, settings.vectorTime);
    if (settings.showTracks) {
      drawHistory(context, view, scene, selectedId, history);
      drawTracks(context, view, scene, tracks, { vectorTime: settings.vectorTime, selectedId });
    }
    this.#reportPointer();
  }
}
