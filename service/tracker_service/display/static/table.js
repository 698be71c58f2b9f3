// The sortable track table. Only the rows in sight exist, so its cost is the same for any number.

import { element, fillChildren, setText } from "./dom.js";
import { degrees, fixed } from "./format.js";
import { rangeAndBearing } from "./grid.js";

const ROW_HEIGHT = 24; // as in the style sheet
const SPARE_ROWS = 4;

function columnsFor({ scene, units: { length, speed } }) {
  const column = (name, unit, value, text) => ({ name, unit, value, text });
  const inUnit = (name, unit, value) => column(name, unit.name, value, (number) => unit.number(number));
  const seen = (track) => rangeAndBearing(track.position, scene.sensor);
  const motion = scene.grid.planar
    ? [
        inUnit("Range", length, (track) => seen(track)[0]),
        column("Brg", "true", (track) => seen(track)[1], degrees),
        inUnit("Speed", speed, (track) => track.speed),
        column("Crs", "true", (track) => (track.stationary ? undefined : track.course), degrees),
      ]
    : [inUnit("Range", length, (track) => track.position[0]), inUnit("Rate", speed, (track) => track.velocity[0])];
  const approach = inUnit("CPA", length, (track) => (track.cpa_time > 0 ? track.cpa_distance : undefined));
  return [
    column("Id", " ", (track) => track.id, String),
    column("Exist.", " ", (track) => track.existence, (value) => fixed(value, 2)),
    ...motion,
    column("SNR", "dB", (track) => track.snr_db, (value) => fixed(value, 1)),
    ...(scene.hasPose ? [approach] : []),
  ];
}

export class TrackTable {
  #scroller;
  #state;
  #order = { name: "Id", sign: 1 };
  #sorted = [];

  constructor(scroller, state, onPick) {
    [this.#scroller, this.#state] = [scroller, state];
    scroller.addEventListener("scroll", () => this.render());
    new ResizeObserver(() => this.render()).observe(scroller);
    scroller.querySelector("thead").addEventListener("click", ({ target }) => {
      const name = target.closest("th")?.dataset.name;
      if (name) this.#order = { name, sign: name === this.#order.name ? -this.#order.sign : 1 };
      this.render();
    });
    const pickRow = ({ target }) => target.closest("tr") && onPick(Number(target.closest("tr").dataset.id));
    scroller.querySelector("tbody").addEventListener("click", pickRow);
    scroller.querySelector("tbody").addEventListener("keydown", (event) => event.key === "Enter" && pickRow(event));
  }

  scrollTo(id) {
    const top = this.#sorted.findIndex((track) => track.id === id) * ROW_HEIGHT;
    const { scrollTop, clientHeight } = this.#scroller;
    if (top >= 0 && (top < scrollTop || top > scrollTop + clientHeight - 3 * ROW_HEIGHT)) {
      this.#scroller.scrollTop = top - clientHeight / 3;
    }
  }

  render() {
    const columns = this.#state.scene ? columnsFor(this.#state) : [];
    const { value } = columns.find(({ name }) => name === this.#order.name) ?? { value: (track) => track.id };
    const key = (track) => this.#order.sign * value(track);
    const blanksLast = (number) => (Number.isNaN(number) ? Number.MAX_VALUE : number);
    this.#sorted = [...this.#state.tracks].sort((a, b) => blanksLast(key(a)) - blanksLast(key(b)));
    this.#renderHead(columns);
    this.#renderBody(columns);
  }

  #renderHead(columns) {
    const create = () => element("th", { scope: "col" }, element("button", { type: "button" }));
    fillChildren(this.#scroller.querySelector("thead tr"), columns, create, (cell, { name, unit }) => {
      cell.dataset.name = name;
      cell.ariaSort = name !== this.#order.name ? null : this.#order.sign > 0 ? "ascending" : "descending";
      setText(cell.firstChild, `${name}\n${unit}`);
    });
  }

  #renderBody(columns) {
    const { scrollTop, clientHeight } = this.#scroller;
    const count = Math.ceil(clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;
    const first = Math.max(Math.min(Math.floor(scrollTop / ROW_HEIGHT) - SPARE_ROWS, this.#sorted.length - count), 0);
    const tracks = this.#sorted.slice(first, first + count);
    const body = this.#scroller.querySelector("tbody");
    body.style.setProperty("--above", `${first * ROW_HEIGHT}px`);
    body.style.setProperty("--below", `${(this.#sorted.length - first - tracks.length) * ROW_HEIGHT}px`);
    fillChildren(body, tracks, () => element("tr", { tabIndex: 0 }), (row, track) => {
      row.dataset.id = track.id;
      row.className = track.kind;
      row.ariaSelected = String(track.id === this.#state.selectedId);
      fillChildren(row, columns, () => element("td"), (cell, { value, text }) => {
        setText(cell, value(track) === undefined ? "–" : text(value(track)));
      });
    });
  }
}
