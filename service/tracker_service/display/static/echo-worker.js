// Paints the echoes and their afterglow, off the page's thread. Each request gets one picture.

import { sectorWidth } from "./grid.js";
import { paint } from "./scan-conversion.js";

const LEVELS = 256;
const MAX_KEPT_CELLS = 1_500_000; // bounds the work of painting again after a pan or zoom
const MAX_KEPT_FRAMES = 2048;
const MAX_SERIAL = 2 ** 23;
const FRESH = [[26, 140, 78, 165], [104, 208, 80, 235], [214, 208, 64, 255], [236, 200, 60, 255]];
const GLOW = [[20, 96, 120, 70], [30, 112, 170, 170], [48, 132, 214, 220]];

let frames = []; // oldest first
let serial = 0;
let scans = 0; // A frame of one sector counts as that share of a scan.
let painted = { view: "", serial: 0, pixels: null, image: null };

onmessage = async ({ data: { grid, view, afterglow, arrivals, clear } }) => {
  if (clear || serial > MAX_SERIAL) [frames, serial, painted.view] = [[], 0, ""];
  for (const arrival of arrivals) keep(grid, arrival);
  forgetOld(afterglow);
  if (painted.view !== JSON.stringify(view)) startPicture(view);
  for (const frame of frames) {
    if (frame.serial > painted.serial) paint(painted.pixels, view, grid, frame, frame.serial * LEVELS);
  }
  painted.serial = serial;
  colour(afterglow);
  const bitmap = await createImageBitmap(painted.image);
  postMessage({ bitmap, view }, [bitmap]);
};

function keep(grid, { cells, sensor }) {
  scans += cells.sector ? Math.min(sectorWidth(cells.sector) / grid.rows.span, 1) : 1;
  const indexes = new Uint32Array(bytesOf(cells.indexes).buffer);
  frames.push({ serial: ++serial, scans, sensor, block: cells.block, indexes, levels: bytesOf(cells.levels) });
}

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

/** Whole scans since a frame; 0 until its sector has been looked at again. */
const ageOf = (frame) => Math.floor(scans - frame.scans + 1e-6);

function forgetOld(afterglow) {
  let cells = 0;
  const lastDropped = frames.findLastIndex((frame) => {
    cells += frame.indexes.length;
    return ageOf(frame) > afterglow || cells > MAX_KEPT_CELLS;
  });
  frames = frames.slice(lastDropped + 1).slice(-MAX_KEPT_FRAMES);
}

function startPicture(view) {
  const { width, height } = view;
  if (painted.image?.width !== width || painted.image.height !== height) {
    painted = { pixels: new Int32Array(width * height), image: new ImageData(width, height) };
  }
  painted.pixels.fill(0);
  Object.assign(painted, { view: JSON.stringify(view), serial: 0 });
}

/** RGBA bytes for each level, running evenly through the stops. */
function palette(stops, opacity) {
  const colours = new Uint8ClampedArray(4 * LEVELS);
  for (let level = 1; level < LEVELS; level++) {
    const position = (level / LEVELS) * (stops.length - 1);
    const [low, high] = stops.slice(Math.floor(position));
    colours.set(low.map((value, channel) => value + (high[channel] - value) * (position % 1)), 4 * level);
    colours[4 * level + 3] *= opacity;
  }
  return new Int32Array(colours.buffer);
}

function colour(afterglow) {
  const byAge = Array.from({ length: afterglow + 1 }, (_, age) =>
    age ? palette(GLOW, (1 - (age - 1) / afterglow) ** 1.5) : palette(FRESH, 1),
  );
  const table = new Int32Array(frames.length * LEVELS);
  frames.forEach((frame, index) => table.set(byAge[ageOf(frame)], index * LEVELS));
  const oldest = (serial + 1 - frames.length) * LEVELS;
  const { pixels } = painted;
  const colours = new Int32Array(painted.image.data.buffer);
  for (let pixel = 0; pixel < pixels.length; pixel++) {
    colours[pixel] = pixels[pixel] < oldest ? 0 : table[pixels[pixel] - oldest];
  }
}
