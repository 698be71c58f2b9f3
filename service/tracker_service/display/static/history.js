// Tracks' stored past: the selected one's, kept fresh, and the trails from before the page opened.

import { getHistory } from "./api.js";

const REFRESH_INTERVAL = 1000;
const POINTS = 1000;
const BACKFILLED_TRACKS = 80;
const BACKFILLED_POINTS = 150;

/** Calls `onPoints` now and whenever the scene has moved on. Returns a function that stops it. */
export function followHistory(scene, trackId, smooth, onPoints) {
  let stopped = false;
  let fetchedAt = null;
  async function refresh() {
    const { seq } = scene.report;
    if (!stopped && seq !== fetchedAt) {
      const query = { smooth, min_existence: 0, limit: POINTS };
      const points = await getHistory(scene.id, trackId, query).catch(() => null);
      if (points) fetchedAt = seq;
      if (points && !stopped) onPoints(points);
    }
    if (!stopped) setTimeout(refresh, REFRESH_INTERVAL);
  }
  refresh();
  return () => (stopped = true);
}

/** One track at a time, to be light on the service, for as long as `wanted()`. */
export async function backfillTrails(scene, wanted, onProgress) {
  const moving = scene.report.tracks.filter((track) => track.existence > 0.5 && !track.stationary);
  for (const { id } of moving.slice(0, BACKFILLED_TRACKS)) {
    const points = await getHistory(scene.id, id, { limit: BACKFILLED_POINTS }).catch(() => []);
    if (!wanted()) return;
    scene.backfill(id, points);
    onProgress();
  }
}
