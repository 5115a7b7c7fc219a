// Charts in SVG, which prints sharply.

import { INK } from '../map/looks.js';
import { drawn, element, fill } from '../plan/dom.js';
import { clock, whole } from '../plan/format.js';
import { roundStep, upTo } from '../plan/geometry.js';

/** @import { Child } from '../plan/dom.js' */
/** @typedef {{ label: string, range: number[], step?: number, isWhole?: boolean, isClock?: boolean }} Axis */

const MARGIN = { left: 50, right: 22, top: 20, bottom: 38 };
const PAPER_PX = 680;
const CLOCK_STEPS_S = [1, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

/** @param {Axis} axis @param {number} most */
function ticksOf({ range, step: given, isWhole, isClock }, most) {
  const [low, high] = range.toSorted((a, b) => a - b);
  const finest = (high - low) / Math.max(most, 1);
  const round = Math.max(roundStep(2.4 * finest), isWhole ? 1 : 0);
  const step = given ?? (isClock ? CLOCK_STEPS_S.find((each) => each >= finest) : round) ?? round;
  const first = Math.ceil(low / step);
  return upTo(Math.floor(high / step) - first + 1).map((n) => (first + n) * step + 0);
}

export class Plot {
  /** @param {number} width @param {number} height @param {Axis} across @param {Axis} up */
  constructor(width, height, across, up) {
    this.width = width;
    this.height = height;
    this.left = MARGIN.left;
    this.right = width - MARGIN.right;
    this.top = MARGIN.top;
    this.bottom = height - MARGIN.bottom;
    const widened = (/** @type {Axis} */ axis) => {
      const [from, to] = axis.range.every(Number.isFinite) ? axis.range : [0, 1];
      return { ...axis, range: from === to ? [from, to + 1] : [from, to] };
    };
    this.across = widened(across);
    this.up = widened(up);
  }

  /** @param {number} value */
  x(value) {
    const [from, to] = this.across.range;
    return +(this.left + ((value - from) / (to - from)) * (this.right - this.left)).toFixed(1);
  }

  /** @param {number} value */
  y(value) {
    const [from, to] = this.up.range;
    return +(this.bottom - ((value - from) / (to - from)) * (this.bottom - this.top)).toFixed(1);
  }

  /** A null breaks the line. @param {(number | null)[][]} points @param {Record<string, unknown>} look */
  line(points, look, { steps = false, tip = '' } = {}) {
    const moves = points.map(([x, y], n) => {
      if (x === null || y === null) return '';
      if ((points[n - 1]?.[1] ?? null) === null) return `M${this.x(x)} ${this.y(y)}h0`;
      return steps ? `H${this.x(x)}V${this.y(y)}` : `L${this.x(x)} ${this.y(y)}`;
    });
    const rounded = { 'stroke-linejoin': 'round', 'stroke-linecap': 'round' };
    return drawn('path', { d: moves.join(''), fill: 'none', ...rounded, ...look }, tip && drawn('title', {}, tip));
  }

  /** @param {number[]} across @param {number[]} up @param {Record<string, unknown>} look */
  bar(across, up, look, tip = '') {
    const [[left, right], [low, high]] = [across.map((value) => this.x(value)), up.map((value) => this.y(value))];
    const box = {
      x: left,
      y: Math.min(low, high),
      width: Math.max(right - left, 0.5).toFixed(1),
      height: Math.abs(high - low).toFixed(1),
    };
    return drawn('rect', { ...box, ...look }, tip && drawn('title', {}, tip));
  }

  /** @param {number} x @param {number} y @param {Record<string, unknown>} look */
  dot(x, y, look, tip = '') {
    return drawn('circle', { cx: this.x(x), cy: this.y(y), r: 3.5, ...look }, tip && drawn('title', {}, tip));
  }

  /** A line up the plot, with its name above. @param {number} x @param {string} label */
  upright(x, label, colour = INK) {
    const [at, isLeft] = [this.x(x), this.x(x) < this.width / 2];
    const name = drawn(
      'text',
      { x: at, y: this.top - 6, fill: colour, 'text-anchor': isLeft ? 'start' : 'end' },
      label,
    );
    return drawn(
      'g',
      {},
      drawn('path', { d: `M${at} ${this.top}V${this.bottom}`, stroke: colour, 'stroke-dasharray': '4 3' }),
      name,
    );
  }

  /** A line across the plot. @param {number} y @param {string} label */
  level(y, label, colour = INK) {
    const name = drawn('text', { x: this.left + 4, y: this.y(y) - 4, fill: colour }, label);
    return drawn(
      'g',
      {},
      drawn('path', { d: `M${this.left} ${this.y(y)}H${this.right}`, stroke: colour, 'stroke-dasharray': '4 3' }),
      name,
    );
  }

  /** @param {Child} marks */
  svg(marks) {
    const { left, right, top, bottom, across, up } = this;
    const text = (/** @type {number} */ x, /** @type {number} */ y, /** @type {string} */ words, look = {}) =>
      drawn('text', { x, y, 'text-anchor': 'middle', ...look }, words);
    const xs = ticksOf(across, (right - left) / (across.isClock ? 70 : 45));
    const ys = ticksOf(up, (bottom - top) / 26);
    const rules = [
      ...xs.map((x) => `M${this.x(x)} ${top}V${bottom + 4}`),
      ...ys.map((y) => `M${left - 4} ${this.y(y)}H${right}`),
    ];
    const axes = drawn(
      'g',
      { class: 'hl-axes' },
      drawn('path', { d: rules.join('') }),
      xs.map((x) => text(this.x(x), bottom + 16, across.isClock ? clock(x) : whole(x))),
      ys.map((y) => text(left - 7, this.y(y) + 4, whole(y), { 'text-anchor': 'end' })),
      text((left + right) / 2, this.height - 5, across.label),
      text(-(top + bottom) / 2, 11, up.label, { transform: 'rotate(-90)' }),
    );
    // An inner svg cuts off what lies beyond the ends of the axis.
    const window = {
      x: left - 5,
      width: right - left + 10,
      height: this.height,
      viewBox: `${left - 5} 0 ${right - left + 10} ${this.height}`,
    };
    const look = {
      class: 'hl-chart',
      viewBox: `0 0 ${this.width} ${this.height}`,
      role: 'img',
      'aria-label': `${up.label} against ${across.label}`,
    };
    return drawn('svg', look, axes, drawn('svg', window, marks));
  }
}

/** @param {string[][]} entries Each is a name and a colour. */
export const legend = (entries) =>
  element(
    'ul',
    { className: 'hl-key' },
    entries.map(([name, colour]) =>
      element('li', {}, element('span', { className: 'hl-swatch', style: `background: ${colour}` }), name),
    ),
  );

/**
 * Draw into an element now, and again whenever its width changes or it is printed.
 * @param {HTMLElement} holder @param {(width: number) => Child} draw
 */
export function mountChart(holder, draw) {
  let drawnWidth = 0;
  const redraw = () => {
    drawnWidth = holder.clientWidth;
    fill(holder, draw(Math.max(drawnWidth, 260)));
  };
  const sizes = new ResizeObserver(() => {
    if (holder.clientWidth && holder.clientWidth !== drawnWidth && !matchMedia('print').matches)
      requestAnimationFrame(redraw);
  });
  const ending = new AbortController();
  addEventListener('beforeprint', () => fill(holder, draw(PAPER_PX)), { signal: ending.signal });
  addEventListener('afterprint', redraw, { signal: ending.signal });
  ending.signal.onabort = () => sizes.disconnect();
  sizes.observe(holder);
  redraw();
  return { redraw, remove: () => ending.abort() };
}
