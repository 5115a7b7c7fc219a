// Who is left out, the spread of SNR and rate, the load on each station, and coverage against the number of aircraft.

import { ACCENT, INK, WRONG } from '../map/looks.js';
import { legend, mountChart, Plot } from '../panels/chart.js';
import { pickButton, stationCell } from '../panels/picks.js';
import { flagged, pagedList } from '../panels/tables.js';
import { byId, element, fill } from '../plan/dom.js';
import { count, decibels, fixed, megabits, sentence, whole } from '../plan/format.js';
import { least, most, roundStep } from '../plan/geometry.js';

/** @import { Scene } from '../plan/scene.js' */

const [HEIGHT, OWN_COLOUR] = [250, '#e08a00'];

/**
 * Bars `size` wide, with an edge at `origin`.
 * @param {number} width @param {import('../panels/chart.js').Axis} across @param {number[]} values
 * @param {number} origin @param {number} size @param {(value: number) => string} worded
 */
function histogram(width, across, values, origin, size, worded) {
  /** @type {Map<number, number>} */
  const counts = new Map();
  for (const value of values) {
    const start = origin + size * Math.floor((value - origin) / size);
    counts.set(start, (counts.get(start) ?? 0) + 1);
  }
  const plot = new Plot(width, HEIGHT, across, {
    label: 'links',
    range: [0, 1.05 * most([1, ...counts.values()])],
    isWhole: true,
  });
  const bars = [...counts].map(([start, links]) => {
    const tip = `${count(links, 'link')} from ${worded(start)} to ${worded(start + size)}`;
    return plot.bar([start + 0.05 * size, start + 0.95 * size], [0, links], { fill: ACCENT, 'data-links': links }, tip);
  });
  return { plot, bars };
}

/** @param {Scene} scene @param {number} width */
function snrChart({ data }, width) {
  const snr = data.users.snr_db.filter((value) => value !== null);
  const needed = +(data.min_snr_db + data.margin_db).toFixed(2);
  const across = { label: 'SNR, dB', range: [least([needed, ...snr]) - 1.5, most([needed, ...snr]) + 2] };
  const { plot, bars } = histogram(width, across, snr, needed, most(snr) - needed > 12 ? 1 : 0.5, decibels);
  return plot.svg([
    bars,
    plot.upright(needed, `needed${data.margin_db ? ', with the margin' : ''}: ${needed} dB`, WRONG),
  ]);
}

/** @param {Scene} scene @param {number} width */
function rateChart({ data }, width) {
  const rates = data.users.rate_mbit_per_s.filter((value) => value !== null);
  const fastest = most([1, ...rates]);
  const size = roundStep(fastest / 25);
  const { plot, bars } = histogram(
    width,
    { label: 'rate, Mbit/s', range: [0, fastest + 2 * size] },
    rates,
    0,
    size,
    megabits,
  );
  return plot.svg(bars);
}

/** @param {Scene} scene @param {number[][]} curve @param {number} width */
function curveChart(scene, curve, width) {
  const { users } = scene.data;
  const [total, own, covered] = [
    scene.users.length,
    scene.data.stations.mast.filter((isMast) => !isMast).length,
    users.covered.filter(Boolean).length,
  ];
  const isWeighted = users.weight.some((weight) => weight !== users.weight[0]);
  const across = { label: 'aircraft', range: [0, 1.03 * most([own, ...curve.map(([size]) => size)])], isWhole: true };
  const plot = new Plot(width, HEIGHT, across, { label: 'users covered', range: [0, 1.1 * total], isWhole: true });
  const dots = (curve.length > 40 ? [] : curve).map(([size, served, weight, isPlanned]) => {
    const tip = `${count(size, 'aircraft')}: ${isPlanned ? '' : 'at least '}${count(served, 'user')}${isWeighted ? `, of weight ${whole(weight)}` : ''}`;
    return plot.dot(size, served, { fill: isPlanned ? ACCENT : '#fff', stroke: ACCENT }, tip);
  });
  const marks = [
    plot.level(total, `all ${whole(total)}`, '#566475'),
    plot.line(curve, { stroke: ACCENT, 'stroke-width': 2 }),
    dots,
    plot.dot(
      own,
      covered,
      { r: 5, fill: OWN_COLOUR, stroke: INK },
      `${count(covered, 'user')} with ${count(own, 'aircraft')}`,
    ),
  ];
  return [
    plot.svg(marks),
    legend([...(curve.length ? [['found by the search', ACCENT]] : []), ['this plan', OWN_COLOUR]]),
  ];
}

/** @param {Scene} scene */
function loadList(scene) {
  const { stations, areas } = scene.data;
  const fullness = (/** @type {number} */ row) =>
    Math.max((stations.airtime_percent[row] ?? 0) / 100, scene.uplinkShare(row));
  const cells = (/** @type {number} */ station) => [
    stationCell(scene, station),
    scene.shortLoad(station),
    stations.channel[station] ?? '–',
    scene.isRelay(station) ? '–' : fixed(stations.airtime_percent[station], 0, '%'),
    stations.uplink[station] ?? '–',
    stations.uplink[station] ? scene.uplinkLoad(station) : '–',
  ];
  const headings = ['Station', areas ? 'Serves' : 'Users', 'Channel', 'Airtime', 'Uplink to', 'Uplink load'];
  return pagedList(
    headings,
    scene.stations.toSorted((a, b) => fullness(b) - fullness(a)),
    cells,
    8,
  );
}

/** @param {Scene} scene */
function uncoveredList(scene) {
  const { users } = scene.data;
  const cells = (/** @type {number} */ user) => [
    pickButton(scene, { user }),
    flagged(users.required[user], users.required[user] ? 'required' : String(users.weight[user])),
    element('span', { className: 'wraps' }, sentence(users.reason[user] ?? '')),
  ];
  return pagedList(['User', 'Weight', 'Why'], scene.uncovered, cells, 15);
}

/** Into those of their places that the page has. @param {Scene} scene @param {import('./types.js').Paperwork} paperwork */
export function mountCharts(scene, { curve }) {
  const has = (/** @type {string} */ id) => document.getElementById(id) !== null;
  if (has('left-out')) fill(byId('left-out'), uncoveredList(scene));
  if (has('loads')) fill(byId('loads'), loadList(scene));
  if (has('snr')) mountChart(byId('snr'), (width) => snrChart(scene, width));
  if (has('rates')) mountChart(byId('rates'), (width) => rateChart(scene, width));
  if (has('curve')) mountChart(byId('curve'), (width) => curveChart(scene, curve, width));
}
