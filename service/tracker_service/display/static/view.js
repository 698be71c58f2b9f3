// Which part of the plane is on the screen.

const MARGIN = 40; // pixels round a fitted grid, for its scales
const AXIS_MARGIN = 64;
const ZOOM_LIMITS = [0.2, 2000];

export class View {
  width = 1;
  height = 1;
  centre = [0, 0];
  scale = [1, 1]; // pixels a unit, across and up
  #zoom = 1;

  /** Show all of these points. A plan keeps one scale for both axes. */
  fit(points, planar) {
    const margin = planar ? MARGIN : AXIS_MARGIN;
    [this.width, this.height].forEach((pixels, axis) => {
      const values = points.map((point) => point[axis]);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      this.centre[axis] = (low + high) / 2;
      this.scale[axis] = Math.max(pixels - 2 * margin, pixels / 2) / (high - low);
    });
    if (planar) this.scale.fill(Math.min(...this.scale));
    this.#zoom = 1;
  }

  toScreen([x, y]) {
    return [
      this.width / 2 + (x - this.centre[0]) * this.scale[0],
      this.height / 2 - (y - this.centre[1]) * this.scale[1],
    ];
  }

  toPlane([left, top]) {
    return [
      this.centre[0] + (left - this.width / 2) / this.scale[0],
      this.centre[1] - (top - this.height / 2) / this.scale[1],
    ];
  }

  shows([left, top], margin = 0) {
    return left > -margin && left < this.width + margin && top > -margin && top < this.height + margin;
  }

  pan(right, down) {
    this.centre = this.toPlane([this.width / 2 - right, this.height / 2 - down]);
  }

  /** Zoom, keeping what is under a point of the screen there. */
  zoom(factor, about = [this.width / 2, this.height / 2]) {
    const anchor = this.toPlane(about);
    const zoom = Math.min(Math.max(this.#zoom * factor, ZOOM_LIMITS[0]), ZOOM_LIMITS[1]);
    this.scale = this.scale.map((scale) => (scale * zoom) / this.#zoom);
    this.#zoom = zoom;
    const [left, top] = this.toScreen(anchor);
    this.pan(about[0] - left, about[1] - top);
  }

  /** Add a line through points of the plane to a canvas's path. */
  trace(context, points) {
    points.forEach((point, index) => context[index ? "lineTo" : "moveTo"](...this.toScreen(point)));
  }
}
