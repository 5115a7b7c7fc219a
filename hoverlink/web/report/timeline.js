// The rota as a bar for each sortie, or as counts where the fleet is too large for that.

import { ACCENT, INK, tinted } from '../map/looks.js';
import { legend, Plot } from '../panels/chart.js';
import { drawn, element } from '../plan/dom.js';
import { clock } from '../plan/format.js';
import { clamp, most, upTo } from '../plan/geometry.js';
import { handoverWindow, relievedBy, sortieName } from './sorties.js';

/** @import { Child } from '../plan/dom.js' */
/** @import { Scene } from '../plan/scene.js' */

const [OUT, HOME, TURNAROUND] = ['#aab5c2', '#566475', '#e6c34a'];
const [MOST_ROWS, LETTER_PX] = [80, 6.2];
const CLOCK = { label: 'the fleet’s clock', isClock: true };

/** The time in which every station is held. @param {Plot} plot @param {number[] | null} window */
export function serviceMarks(plot, window) {
  const [fromS, toS] = window ?? [0, 0];
  if (toS <= fromS) return [];
  const name = drawn(
    'text',
    { x: (plot.left + plot.right) / 2, y: plot.top - 6, 'text-anchor': 'middle' },
    `service from ${clock(fromS)} to ${clock(toS)}`,
  );
  return [plot.upright(fromS, ''), plot.upright(toS, ''), name];
}

/** @param {Scene} scene @param {number} width @returns {[Plot, Child, Child]} */
function counts(scene, width) {
  const { start_s: starts, arrive_s: arrivals, leave_s: leavings, land_s: landings } = scene.data.sorties;
  const endS = most(landings);
  const plot = new Plot(
    width,
    300,
    { ...CLOCK, range: [0, endS] },
    { label: 'aircraft', range: [0, scene.aircraft.length], isWhole: true },
  );
  const band = (/** @type {number[]} */ from, /** @type {number[]} */ to, /** @type {string} */ fill) => {
    const tops = upTo(301).map((n) => {
      const timeS = (endS * n) / 300;
      return [timeS, scene.sorties.reduce((sum, row) => sum + +(from[row] <= timeS && timeS < to[row]), 0)];
    });
    return plot.line([[0, 0], ...tops, [endS, 0]], { fill, 'data-most': most(tops.map(([, number]) => number)) });
  };
  const bands = [band(starts, landings, HOME), band(starts, leavings, OUT), band(arrivals, leavings, ACCENT)];
  const note = element(
    'p',
    { className: 'thinned' },
    'The fleet is too large for a bar each, so the aircraft are counted.',
  );
  const names = legend([
    ['flying out', OUT],
    ['on station', ACCENT],
    ['flying home', HOME],
  ]);
  return [plot, [bands, serviceMarks(plot, scene.data.service_s)], [names, note]];
}

/** A line from the aircraft that hands a station over to the one that takes it. @param {Plot} plot @param {Scene} scene @param {number} relief */
function handover(plot, scene, relief) {
  const { aircraft, station, handover_from_s: from, handover_until_s: until } = scene.data.sorties;
  const old = relievedBy(scene, relief);
  if (old === undefined) return [];
  const timeS = ((from[relief] ?? 0) + (until[relief] ?? 0)) / 2;
  const tip = `Station ${station[relief]}, from aircraft ${aircraft[old]} to ${aircraft[relief]}: ${handoverWindow(scene, relief)}`;
  const line = plot.line(
    [old, relief].map((row) => [timeS, aircraft[row]]),
    { stroke: tinted(INK, 0.55) },
  );
  return [
    scene.aircraft.length <= 20 && line,
    plot.dot(timeS, aircraft[relief], { r: 3, fill: INK, stroke: '#fff' }, tip),
  ];
}

/**
 * @param {Scene} scene @param {import('./types.js').Paperwork} paperwork @param {number[]} period @param {number} width
 * @returns {[Plot, Child, Child]}
 */
export function timeline(scene, { crew, turnaround_s: turnaroundS }, [fromS, toS], width) {
  // Counts would hide who takes over from whom.
  if (scene.aircraft.length > MOST_ROWS && !crew) return counts(scene, width);
  const { sorties, fleet } = scene.data;
  const rowPx = clamp(700 / scene.aircraft.length, 13, 30);
  const up = { label: 'aircraft', range: [most(fleet.aircraft) + 0.6, 0.4], step: 1 };
  const plot = new Plot(width, 64 + most(fleet.aircraft) * rowPx, { ...CLOCK, range: [fromS, toS] }, up);
  const rows = scene.sorties.filter((row) => sorties.start_s[row] < toS && sorties.land_s[row] + turnaroundS > fromS);
  const bars = rows.map((row) => {
    const [number, times] = [
      sorties.aircraft[row],
      [sorties.start_s[row], sorties.arrive_s[row], sorties.leave_s[row], sorties.land_s[row]],
    ];
    const bar = (
      /** @type {string} */ name,
      /** @type {number[]} */ span,
      /** @type {number} */ half,
      /** @type {string} */ fill,
    ) =>
      plot.bar(
        span,
        [number - half, number + half],
        { fill },
        `${sortieName(scene, row)}, ${name} from ${span.map(clock).join(' to ')}`,
      );
    const [left, right] = [Math.max(times[1], fromS), Math.min(times[2], toS)].map((timeS) => plot.x(timeS));
    const text = `S${sorties.station[row]} · ${sorties.sortie[row]}`;
    const look = {
      x: (left + right) / 2,
      y: plot.y(number) + 4,
      fill: '#fff',
      'text-anchor': 'middle',
      'pointer-events': 'none',
    };
    const fliesAgain = row !== scene.sortiesOf[scene.aircraftOf(row)].at(-1);
    return drawn(
      'g',
      { 'data-sortie': sorties.sortie[row] },
      bar('flying out', times.slice(0, 2), 0.2, OUT),
      bar('on station', times.slice(1, 3), 0.38, scene.colourOf(scene.stationOf(row))),
      bar('flying home', times.slice(2), 0.2, HOME),
      fliesAgain && bar('turning round', [times[3], times[3] + turnaroundS], 0.08, TURNAROUND),
      right - left > LETTER_PX * text.length && drawn('text', look, text),
    );
  });
  const [serviceFromS, serviceToS] = scene.data.service_s;
  const service = fromS <= serviceFromS && serviceToS <= toS ? serviceMarks(plot, scene.data.service_s) : [];
  const names = legend([
    ['flying out', OUT],
    ['flying home', HOME],
    ...(crew
      ? [
          ['turnaround', TURNAROUND],
          ['handover', INK],
        ]
      : []),
  ]);
  return [plot, [bars, rows.flatMap((row) => handover(plot, scene, row)), service], names];
}
