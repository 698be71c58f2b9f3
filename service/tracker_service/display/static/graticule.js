// What lies under and round the echoes: the covered area, range rings, scales and the sensor.

import { theme } from "./dom.js";
import { degrees } from "./format.js";
import { RADIANS, along, fan, modulo, outline, sectorWidth } from "./grid.js";

const RING_SPACING = 65; // the least, in pixels
const MARK_SPACING = 70;
const TURN = 2 * Math.PI;

export function drawCoverage(context, view, { grid, sensor }) {
  context.beginPath();
  view.trace(context, outline(grid, sensor));
  context.fillStyle = theme.coverage;
  context.fill();
}

export function drawGraticule(context, view, scene, units) {
  const { grid, sensor } = scene;
  context.save();
  context.lineWidth = 1;
  context.font = `11px ${theme.mono}`;
  context.textAlign = "center";
  context.textBaseline = "middle";
  drawUnobserved(context, view, scene);
  drawRim(context, view, scene);
  if (grid.planar) drawRings(context, view, scene, units.length);
  else drawAxes(context, view, grid, units);
  if (grid.kind === "polar") drawBearingScale(context, view, scene);
  if (grid.planar) drawSensor(context, view, sensor, scene);
  context.restore();
}

/** Text with a dark edge, to be read over echoes. */
export function drawLabel(context, text, left, top, colour) {
  context.lineWidth = 3;
  context.lineJoin = "round";
  context.strokeStyle = theme.outside;
  context.strokeText(text, left, top);
  context.fillStyle = colour;
  context.fillText(text, left, top);
}

function stroke(context, colour, width = 1) {
  context.strokeStyle = colour;
  context.lineWidth = width;
  context.stroke();
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.max(Math.floor(high / step + 1e-9) - first + 1, 0);
  return Array.from({ length: count }, (_, index) => (first + index) * step);
}

function drawUnobserved(context, view, { config, grid, sensor }) {
  const { position, heading } = sensor;
  const areas = config.masks.map((mask) => mask.polygon);
  for (const sector of config.blind_sectors) {
    areas.push(fan(position, heading + sector[0], sectorWidth(sector), { start: 0, end: grid.reach }));
  }
  if (grid.planar && config.min_range) areas.push(fan(position, 0, 360, { start: 0, end: config.min_range }));
  context.fillStyle = `${theme.muted}30`;
  for (const area of areas) {
    context.beginPath();
    view.trace(context, area);
    context.fill();
  }
}

function drawRim(context, view, { grid, sensor }) {
  context.beginPath();
  if (grid.wraps) context.arc(...view.toScreen(sensor.position), grid.reach * view.scale[0], 0, TURN);
  else view.trace(context, outline(grid, sensor));
  context.closePath();
  stroke(context, theme.rim);
}

function drawRings(context, view, { grid, sensor }, unit) {
  const [scale] = view.scale;
  const [left, top] = view.toScreen(sensor.position);
  const [right, down] = [view.width / 2 - left, view.height / 2 - top];
  const [away, visible] = [Math.hypot(right, down), Math.hypot(view.width, view.height) / 2];
  const step = unit.step(RING_SPACING / scale);
  const farthest = Math.min((away + visible) / scale, grid.reach);
  const ranges = multiples(step, Math.max((away - visible) / scale, step), farthest);

  const covered = new Path2D();
  view.trace(covered, outline(grid, sensor));
  context.save();
  context.clip(covered);
  context.beginPath();
  for (const range of ranges) {
    context.moveTo(left + range * scale, top);
    context.arc(left, top, range * scale, 0, TURN);
  }
  stroke(context, theme.rule);
  context.beginPath();
  for (const bearing of multiples(30, 0, 359)) {
    view.trace(context, [step / 4, farthest].map((range) => along(sensor.position, bearing, range)));
  }
  context.globalAlpha = 0.5;
  stroke(context, theme.rule);
  context.restore();

  // Labels run through the middle of the screen, wherever the sensor is.
  const bearing = away > RING_SPACING ? Math.atan2(right, -down) / RADIANS : 135;
  for (const range of ranges.filter((range) => (grid.reach - range) * scale > 20)) {
    const at = view.toScreen(along(sensor.position, bearing, range));
    if (!context.isPointInPath(covered, ...at.map((pixels) => pixels * devicePixelRatio))) continue;
    drawLabel(context, `${unit.mark(range)} ${unit.name}`, ...at, theme.muted);
  }
}

function drawBearingScale(context, view, { grid, sensor }) {
  const beyondRim = (bearing, pixels) => along(sensor.position, bearing, grid.reach + pixels / view.scale[0]);
  const first = sensor.heading + grid.rows.start;
  const pixelsADegree = grid.reach * view.scale[0] * RADIANS;
  const stepOf = (pixels) => [1, 5, 10, 30].find((step) => step * pixelsADegree >= pixels) ?? 90;
  const within = (step) => multiples(step, first, first + Math.min(grid.rows.span, 359.999));
  context.beginPath();
  for (const bearing of within(stepOf(5))) {
    const length = bearing % 10 === 0 ? 9 : bearing % 5 === 0 ? 6 : 3;
    view.trace(context, [beyondRim(bearing, 0), beyondRim(bearing, length)]);
  }
  stroke(context, theme.rim);
  for (const bearing of within(stepOf(90))) {
    const offset = 18 + 9 * Math.abs(Math.sin(bearing * RADIANS));
    drawLabel(context, degrees(modulo(bearing, 360)), ...view.toScreen(beyondRim(bearing, offset)), theme.muted);
  }
}

/** Range along the bottom and range rate up the side, held on the screen when zoomed in. */
function drawAxes(context, view, { columns, rows }, { length, speed }) {
  const [low, high] = [view.toPlane([56, view.height - 44]), view.toPlane([view.width, 0])];
  const [near, far] = [Math.max(columns.start, low[0]), Math.min(columns.end, high[0])];
  const [least, most] = [Math.max(rows.start, low[1]), Math.min(rows.end, high[1])];
  const ranges = multiples(length.step(MARK_SPACING / view.scale[0]), near, far);
  const rates = multiples(speed.step(MARK_SPACING / view.scale[1]), least, most);
  context.beginPath();
  for (const range of ranges) view.trace(context, [[range, least], [range, most]]);
  for (const rate of rates) view.trace(context, [[near, rate], [far, rate]]);
  stroke(context, theme.rule);

  const [left, bottom] = view.toScreen([near, least]);
  const [middleLeft, middleTop] = view.toScreen([(near + far) / 2, (least + most) / 2]);
  for (const range of ranges) {
    drawLabel(context, length.mark(range), view.toScreen([range, 0])[0], bottom + 13, theme.muted);
  }
  drawLabel(context, `range (${length.name})`, middleLeft, bottom + 32, theme.muted);
  context.save();
  context.rotate(-TURN / 4);
  drawLabel(context, `range rate (${speed.name}, positive away)`, -middleTop, left - 46, theme.muted);
  context.restore();
  context.textAlign = "right";
  for (const rate of rates) {
    drawLabel(context, speed.mark(rate), left - 7, view.toScreen([0, rate])[1], theme.muted);
  }
}

/** A cross for a fixed sensor; a hull and its heading line for one with a pose. */
function drawSensor(context, view, { position, heading }, { grid, hasPose }) {
  context.translate(...view.toScreen(position));
  context.rotate(heading * RADIANS);
  if (hasPose) {
    context.beginPath();
    context.moveTo(0, 0);
    context.lineTo(0, -(grid.kind === "polar" ? grid.reach : Math.max(grid.rows.end, 0)) * view.scale[0]);
    stroke(context, `${theme["own-ship"]}60`);
  }
  context.strokeStyle = theme["own-ship"];
  context.lineWidth = 1.25;
  context.stroke(new Path2D(hasPose ? "M0 -11Q5 -5 4.5 8H-4.5Q-5 -5 0 -11" : "M-6 0H6M0 -6V6"));
}
