// Tracks on the plot: trail, uncertainty ellipse, velocity vector, marker and label.

import { theme } from "./dom.js";
import { drawLabel } from "./graticule.js";
import { plotted } from "./grid.js";

const TURN = 2 * Math.PI;
// Plain hairlines keep a crowd legible, and are several times quicker to draw without a GPU.
const BOLD = { radius: 7, square: 4, width: 1.75, edged: true };
const FINE = { radius: 4.5, square: 3, width: 1, edged: false };
const SIGMAS = Math.sqrt(-2 * Math.log(1 - 0.95)); // An ellipse this wide holds 95%.
const TRAIL_VECTORS = 4; // A trail reaches back this many vector times.
const LEAST_SEGMENT = 4; // pixels
const CROWD = 80; // With more tracks than this on the screen, they are drawn fine.
const MAX_LABELS = 600;
const LABEL_BOX = [14, 13]; // Labels claim boxes of this many pixels, and yield to earlier ones.

/** The lowest is drawn on top, and labelled first. */
const rank = ({ kind, selected }) => (selected ? 0 : ({ stationary: 2, tentative: 3 }[kind] ?? 1));

export function drawTracks(context, view, scene, tracks, { vectorTime, selectedId }) {
  const symbols = tracks.map((track) => ({
    track,
    at: view.toScreen(plotted(scene.grid, track)),
    kind: track.kind,
    selected: track.id === selectedId,
  }));
  symbols.sort((a, b) => rank(b) - rank(a) || b.track.id - a.track.id);
  const shown = symbols.filter(({ at }) => view.shows(at));
  // A crowd of lesser tracks leaves the few that matter bold.
  const pens = [0, 1, 2, 3].map((level) => (shown.filter((one) => rank(one) <= level).length > CROWD ? FINE : BOLD));
  context.save();
  for (const symbol of symbols) {
    const { track, at, kind, selected } = symbol;
    context.strokeStyle = context.fillStyle = theme[selected ? "selected" : kind];
    if (!track.stationary && !selected) {
      const since = scene.time - TRAIL_VECTORS * vectorTime;
      drawPath(context, view, scene.grid, scene.trailOf(track.id), since, 0.7);
    }
    if (!view.shows(at, view.width)) continue;
    drawEllipse(context, view, at, track.covariance);
    context.globalAlpha = 0.5 + 0.5 * track.existence;
    const pen = pens[rank(symbol)];
    if (!track.stationary) drawVector(context, view, at, track.velocity, vectorTime, pen);
    drawMarker(context, at, track, pen);
    if (selected) context.stroke(new Path2D(`M${at}m-13 -7v-6h6m14 0h6v6m0 14v6h-6m-14 0h-6v-6`));
  }
  context.globalAlpha = 1;
  drawLabels(context, shown);
  context.restore();
}

/** The selected track's stored past, and its trail since that was fetched. */
export function drawHistory(context, view, scene, id, history) {
  const since = scene.trailOf(id).filter(({ time }) => time > (history.at(-1)?.time ?? -Infinity));
  context.save();
  context.strokeStyle = theme.selected;
  drawPath(context, view, scene.grid, [...history, ...since], -Infinity, 1);
  context.restore();
}

export function drawOwnMotion(context, view, scene, vectorTime) {
  context.save();
  context.strokeStyle = theme["own-ship"];
  drawPath(context, view, scene.grid, scene.wake, scene.time - TRAIL_VECTORS * vectorTime, 0.4);
  context.globalAlpha = 1;
  drawVector(context, view, view.toScreen(scene.sensor.position), scene.sensor.velocity, vectorTime, BOLD);
  context.restore();
}

/** A line back through the points after a time. It breaks where a Doppler axis folds. */
function drawPath(context, view, grid, points, since, opacity) {
  const fold = grid.aliased ? (grid.rows.span * view.scale[1]) / 2 : Infinity;
  let last = null;
  context.beginPath();
  for (let index = points.length - 1; index >= 0 && points[index].time >= since; index--) {
    const [left, top] = view.toScreen(plotted(grid, points[index]));
    if (!last || Math.abs(top - last[1]) > fold) context.moveTo(left, top);
    else if (!index || Math.abs(left - last[0]) + Math.abs(top - last[1]) >= LEAST_SEGMENT) context.lineTo(left, top);
    else continue;
    last = [left, top];
  }
  context.globalAlpha = opacity;
  context.lineWidth = 1;
  context.stroke();
}

function drawEllipse(context, { scale: [across, up] }, at, covariance) {
  const xx = covariance[0][0] * across * across;
  const xy = -covariance[0][1] * across * up; // The screen's y runs down.
  const yy = covariance[1][1] * up * up;
  const [mean, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  const [major, minor] = [mean + spread, Math.max(mean - spread, 0)].map((v) => SIGMAS * Math.sqrt(v));
  if (major < 3) return;
  context.beginPath();
  context.ellipse(...at, major, minor, Math.atan2(2 * xy, xx - yy) / 2, 0, TURN);
  context.globalAlpha = 0.1;
  context.fill();
  context.globalAlpha = 0.5;
  context.lineWidth = 1;
  context.stroke();
}

/** A dark edge lets a line show on a bright echo. */
function strokeWith(context, { width, edged }) {
  const colour = context.strokeStyle;
  if (edged) Object.assign(context, { strokeStyle: theme.outside, lineWidth: width + 2 }).stroke();
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke();
}

function drawVector(context, view, [left, top], [vx, vy = 0], seconds, pen) {
  const [right, down] = [vx * seconds * view.scale[0], -vy * seconds * view.scale[1]];
  const hidden = pen.radius / Math.hypot(right, down); // The marker stays open, to show the echo.
  if (hidden >= 1) return;
  context.beginPath();
  context.moveTo(left + right * hidden, top + down * hidden);
  context.lineTo(left + right, top + down);
  strokeWith(context, pen);
}

/** A square if stationary, or else a ring that closes as existence nears 1. */
function drawMarker(context, [left, top], { kind, existence }, pen) {
  const { radius, square } = pen;
  context.beginPath();
  if (kind === "stationary") context.rect(left - square, top - square, 2 * square, 2 * square);
  else context.arc(left, top, radius, -TURN / 4, TURN * (existence - 1 / 4));
  strokeWith(context, pen);
  if (kind === "tentative") {
    context.beginPath();
    context.arc(left, top, radius, 0, TURN);
    context.setLineDash([1.5, 2.5]);
    context.stroke();
    context.setLineDash([]);
  }
}

function drawLabels(context, symbols) {
  const claimed = new Set();
  context.font = `11px ${theme.mono}`;
  context.textBaseline = "middle";
  const letter = context.measureText("0").width;
  for (const [place, symbol] of symbols.reverse().entries()) {
    const { track, at, kind, selected } = symbol;
    if (symbols.length > CROWD && (rank(symbol) > 1 || place >= MAX_LABELS)) break;
    const doubt = track.existence < 0.9 && (selected || symbols.length <= CROWD);
    const text = doubt ? `${track.id} · ${Math.round(100 * track.existence)}%` : String(track.id);
    // On the side away from the vector.
    const [left, top] = [at[0] + (selected ? 17 : 10), at[1] + (track.velocity[1] > 0 && !track.stationary ? 11 : -11)];
    const boxes = boxesUnder(left, top, text.length * letter);
    if (boxes.some((box) => claimed.has(box))) continue;
    boxes.forEach((box) => claimed.add(box));
    drawLabel(context, text, left, top, theme[selected ? "selected" : kind]);
  }
}

function boxesUnder(left, top, width) {
  const boxes = [];
  for (let column = Math.floor(left / LABEL_BOX[0]); column * LABEL_BOX[0] < left + width; column++) {
    for (const edge of [top - 4, top + 4]) boxes.push(`${column} ${Math.floor(edge / LABEL_BOX[1])}`);
  }
  return boxes;
}
