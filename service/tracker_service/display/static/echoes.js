// The echo picture. The worker's latest is stretched to the view, so a pan never waits for it.

const MAX_PIXELS = 3e6;
const MAX_WAITING = 32; // frames; more pile up only in a hidden tab

export class Echoes {
  #worker = new Worker(new URL("echo-worker.js", import.meta.url), { type: "module" });
  #arrivals = [];
  #clear = false;
  #busy = false;
  #asked = "";
  #picture = null;

  constructor(onPicture) {
    this.#worker.onmessage = ({ data }) => {
      this.#busy = false;
      this.#picture?.bitmap.close();
      this.#picture = this.#clear ? null : data;
      onPicture();
    };
  }

  clear() {
    this.#picture?.bitmap.close();
    [this.#arrivals, this.#clear, this.#picture] = [[], true, null];
  }

  add(cells, sensor) {
    this.#arrivals = [...this.#arrivals.slice(1 - MAX_WAITING), { cells, sensor }];
  }

  draw(context, view, grid, afterglow) {
    if (!this.#busy) this.#request(view, grid, afterglow);
    if (!this.#picture) return;
    const { bitmap, view: old } = this.#picture;
    const [left, top] = view.toScreen(old.centre);
    const width = (old.width * view.scale[0]) / old.scale[0];
    const height = (old.height * view.scale[1]) / old.scale[1];
    context.imageSmoothingEnabled = false;
    context.drawImage(bitmap, left - width / 2, top - height / 2, width, height);
  }

  #request({ width, height, centre, scale }, grid, afterglow) {
    const density = Math.min(devicePixelRatio, Math.sqrt(MAX_PIXELS / (width * height)));
    const view = {
      width: Math.ceil(width * density),
      height: Math.ceil(height * density),
      centre,
      scale: scale.map((value) => value * density),
    };
    const asked = JSON.stringify([view, afterglow]);
    if (asked === this.#asked && !this.#arrivals.length && !this.#clear) return;
    this.#worker.postMessage({ grid, view, afterglow, arrivals: this.#arrivals, clear: this.#clear });
    [this.#asked, this.#arrivals, this.#clear, this.#busy] = [asked, [], false, true];
  }
}
