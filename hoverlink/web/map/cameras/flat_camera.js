// Pans and zooms where there is no WebGL, and so no MapLibre.

import { clamp, fromMercator, mercator, wrapped } from '../../plan/geometry.js';

/** @import { Box } from '../../plan/types.js' */
/** @import { Camera, CameraEvents } from './camera.js' */

export const DEEPEST_ZOOM = 22;
export const DEEPEST_FIT = 19;
const [CLICK_SLIP_PX, KEY_STEP_PX] = [5, 80];
/** @type {Record<string, number[]>} */
const KEY_WAYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** @type {Record<string, number>} */
const KEY_ZOOMS = { '+': 1, '=': 1, '-': -1 };

/** @param {HTMLElement} holder */
export const paddingPx = (holder) => Math.min(64, holder.clientWidth / 6, holder.clientHeight / 6);

/** @implements {Camera} */
export class FlatCamera {
  #middle = [0.5, 0.4];
  #zoom = 1;

  /** @param {HTMLElement} holder @param {boolean} inPage @param {CameraEvents} events */
  constructor(holder, inPage, events) {
    this.holder = holder;
    this.events = events;
    holder.tabIndex = 0;
    holder.style.touchAction = inPage ? 'pan-y' : 'none';
    holder.onpointerdown = (press) => this.#follow(press);
    holder.onkeydown = (event) => {
      const [way, steps] = [KEY_WAYS[event.key], KEY_ZOOMS[event.key]];
      if (event.ctrlKey || event.metaKey || !(way || steps)) return;
      event.preventDefault();
      if (way) this.#pan(KEY_STEP_PX * way[0], KEY_STEP_PX * way[1]);
      else this.zoomBy(steps);
    };
    holder.onwheel = (event) => {
      if (inPage && !event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomBy(-Math.sign(event.deltaY) / 3);
    };
  }

  /** @param {PointerEvent} press */
  #follow(press) {
    let last = press;
    this.holder.setPointerCapture(press.pointerId);
    this.holder.onpointermove = (move) => {
      if (!move.buttons || move.pointerId !== press.pointerId) return;
      this.#pan(last.clientX - move.clientX, last.clientY - move.clientY);
      last = move;
    };
    this.holder.onpointerup = ({ clientX, clientY, offsetX, offsetY }) => {
      if (Math.hypot(clientX - press.clientX, clientY - press.clientY) < CLICK_SLIP_PX)
        this.events.click(offsetX, offsetY);
    };
  }

  get #worldPx() {
    return 512 * 2 ** this.#zoom;
  }

  /** @param {number} right @param {number} down */
  #pan(right, down) {
    this.#middle = [this.#middle[0] + right / this.#worldPx, clamp(this.#middle[1] + down / this.#worldPx, 0, 1)];
    this.events.draw();
  }

  matrix() {
    const [x, y] = [(2 * this.#worldPx) / this.holder.clientWidth, (-2 * this.#worldPx) / this.holder.clientHeight];
    return [x, 0, 0, 0, 0, y, 0, 0, 0, 0, 0, 0, -x * this.#middle[0], -y * this.#middle[1], 0, 1];
  }

  centre = () => fromMercator(this.#middle[0], this.#middle[1]);
  zoom = () => this.#zoom;
  bearing = () => 0;
  isTilted = () => false;
  remove() {}

  /** @param {number} x @param {number} y */
  placeAt(x, y) {
    const [right, down] = [x - this.holder.clientWidth / 2, y - this.holder.clientHeight / 2];
    const { lat, lon } = fromMercator(this.#middle[0] + right / this.#worldPx, this.#middle[1] + down / this.#worldPx);
    return { lat, lon: wrapped(lon) };
  }

  /** @param {number} lat @param {number} lon @param {number} zoom */
  moveTo(lat, lon, zoom) {
    [this.#middle, this.#zoom] = [mercator(lat, lon), clamp(zoom, 0, DEEPEST_ZOOM)];
    this.events.draw();
  }

  /** @param {Box} bounds */
  fit([west, south, east, north]) {
    const [[left, top], [right, bottom]] = [mercator(north, west), mercator(south, east)];
    const [wide, high] = [this.holder.clientWidth, this.holder.clientHeight].map(
      (px) => px - 2 * paddingPx(this.holder),
    );
    const { lat, lon } = fromMercator((left + right) / 2, (top + bottom) / 2);
    this.moveTo(
      lat,
      lon,
      Math.min(Math.log2(Math.min(wide / (right - left), high / (bottom - top)) / 512) || 0, DEEPEST_FIT),
    );
  }

  /** @param {number} steps */
  zoomBy(steps) {
    const { lat, lon } = this.centre();
    this.moveTo(lat, lon, this.#zoom + steps);
  }
}
