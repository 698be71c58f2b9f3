// What is known of the watched session: its latest report, and the trails that led to it.

import { AT_REST, gridOf } from "./grid.js";

const TRAIL_POINTS = 400;
const FORGET_AFTER = 50; // reports without a track, as one may dip under the least existence
const COASTING_AFTER = 3; // reports; a faint object misses so many single ones that it would flicker

export class Scene {
  report = null;
  wake = []; // the sensor's own trail
  #trails = new Map();
  #reports = 0;

  constructor({ id, created, config }) {
    this.id = id;
    this.created = created;
    this.config = config;
    this.grid = gridOf(config);
  }

  get time() {
    return this.report?.time ?? 0;
  }

  get hasPose() {
    return Boolean(this.report?.own_ship);
  }

  get sensor() {
    return this.report?.own_ship ?? AT_REST;
  }

  trailOf(id) {
    return this.#trails.get(id)?.points ?? [];
  }

  /** Whether a report starts afresh: the clock was restarted, or the session was made anew. */
  breaksWith({ seq, time }) {
    return this.report !== null && (seq < this.report.seq || (time ?? 0) < this.time);
  }

  forget() {
    this.#trails.clear();
    this.wake = [];
  }

  /** Gives each track its `kind`. `spacing` is the least time between the points that trails keep. */
  take(report, spacing) {
    const elapsed = Number(report.seq !== this.report?.seq);
    this.report = report;
    this.#reports++;
    for (const track of report.tracks) {
      const { points = [], misses = 0 } = this.#trails.get(track.id) ?? {};
      const trail = { points, misses: track.coasting ? misses + elapsed : 0, seen: this.#reports };
      extend(points, track, report.time, spacing);
      this.#trails.set(track.id, trail);
      track.kind = kindOf(track, trail.misses);
    }
    if (report.own_ship) extend(this.wake, report.own_ship, report.time, spacing);
    for (const [id, { seen }] of this.#trails) {
      if (this.#reports - seen > FORGET_AFTER) this.#trails.delete(id);
    }
  }

  /** Give a trail the stored points from before the page was opened. */
  backfill(id, history) {
    const points = this.trailOf(id);
    points.unshift(...history.filter((point) => point.time < points[0]?.time));
  }
}

function kindOf({ existence, stationary }, misses) {
  if (existence <= 0.5) return "tentative";
  if (stationary) return "stationary";
  return misses >= COASTING_AFTER ? "coasting" : "moving";
}

function extend(points, { position, velocity }, time, spacing) {
  if (points.length > 1 && points.at(-1).time - points.at(-2).time < spacing) points.pop();
  points.push({ time, position, velocity });
  if (points.length > TRAIL_POINTS) points.shift();
}
