// Lines against the fleet's clock, with a cursor that is the map's time.

import { ACCENT, INK, WRONG } from '../map/looks.js';
import { drawn } from '../plan/dom.js';
import { clamp, least, most } from '../plan/geometry.js';
import { legend, mountChart, Plot } from './chart.js';

/** @import { Child } from '../plan/dom.js' */
/** @import { MapView } from '../map/view.js' */

/**
 * @typedef {object} TimeChart
 * @property {string} unit
 * @property {{ label: string, colour?: string, points: (number | null)[][], steps?: boolean }[]} lines
 * @property {{ value: number, label: string }[]} [limits]
 * @property {{ time_s: number, label: string, colour?: string }[]} [moments]
 * @property {(plot: Plot) => Child} [marks] Anything more.
 * @property {number} [height]
 */

const MOST_NAMED = 8;

/**
 * A chart whose first axis is the time. A click on it sets the map's.
 * @param {HTMLElement} holder @param {MapView} view @param {(width: number) => [Plot, Child, Child?]} draw
 *   Gives the plot, its marks, and what goes under it.
 */
export function mountTimed(holder, view, draw) {
  const cursor = drawn('path', { class: 'hl-cursor', stroke: INK, 'stroke-width': 1.5, 'pointer-events': 'none' });
  let follow = () => {};
  const chart = mountChart(holder, (width) => {
    const [plot, marks, under] = draw(width);
    const svg = plot.svg([marks, cursor].flat(3));
    follow = () =>
      cursor.setAttribute('d', view.time === null ? '' : `M${plot.x(view.time)} ${plot.top}V${plot.bottom}`);
    follow();
    svg.onclick = ({ clientX }) => {
      const [box, [from, to]] = [svg.getBoundingClientRect(), plot.across.range];
      const share = (((clientX - box.left) * plot.width) / box.width - plot.left) / (plot.right - plot.left);
      view.setTime(from + clamp(share, 0, 1) * (to - from));
    };
    return [svg, under].flat(3);
  });
  const unheard = view.on('time', () => follow());
  const remove = () => {
    unheard();
    chart.remove();
    holder.replaceChildren();
  };
  return { redraw: chart.redraw, remove };
}

/** @param {TimeChart} chart @param {number} width @returns {[Plot, Child, Child]} */
export function timePlot({ unit, lines, limits = [], moments = [], marks, height = 200 }, width) {
  const points = lines.flatMap((line) => line.points);
  const column = (/** @type {number} */ k) => points.map((point) => point[k]).filter((value) => value !== null);
  const [times, values] = [column(0), [0, ...column(1), ...limits.map((limit) => limit.value)]];
  const across = { label: 'time', range: [least(times), most(times)], isClock: true };
  const up = {
    label: unit,
    range: [1.08 * least(values), 1.08 * most(values)],
    isWhole: lines.every((line) => line.steps),
  };
  const plot = new Plot(width, height, across, up);
  const drawing = [
    lines.map(({ label, colour = ACCENT, steps, points }) =>
      plot.line(points, { stroke: colour, 'stroke-width': 1.6 }, { steps, tip: label }),
    ),
    limits.map(({ value, label }) => plot.level(value, label, WRONG)),
    moments.map(({ time_s: timeS, label, colour = WRONG }) => plot.upright(timeS, label, colour)),
    drawn('g', {}, marks?.(plot)),
  ];
  const isNamed = lines.length > 1 && lines.length <= MOST_NAMED;
  return [plot, drawing, isNamed && legend(lines.map(({ label, colour = ACCENT }) => [label, colour]))];
}

/** @param {HTMLElement} holder @param {MapView} view @param {TimeChart} chart @returns A way to take it away. */
export const mountTimeChart = (holder, view, chart) =>
  mountTimed(holder, view, (width) => timePlot(chart, width)).remove;
