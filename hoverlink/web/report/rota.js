// The timeline, the schedule and the crew's sheet, for the whole rota or a period of it.

import { pagedList } from '../panels/tables.js';
import { mountTimed } from '../panels/time_chart.js';
import { byId, element, fill } from '../plan/dom.js';
import { clock, degrees, metres, minutesUp } from '../plan/format.js';
import { most, upTo } from '../plan/geometry.js';
import { printAlone } from './printing.js';
import { SORTIE_HEADINGS, sortieCells } from './sorties.js';
import { timeline } from './timeline.js';

/** @import { Scene } from '../plan/scene.js' */

const PERIOD_S = 7200;
const STANDING = ['airspace', 'recall', 'by hand'];

/** @param {Scene} scene */
function schedule(scene) {
  const { sorties, poses } = scene.data;
  const times = ['Start', 'Arrive', 'Leave', 'Landed'];
  const cells = (/** @type {number} */ row) => [
    ...sortieCells(scene, row),
    element('b', {}, clock(sorties.start_s[row])),
    ...[sorties.arrive_s, sorties.leave_s, sorties.land_s].map((column) => clock(column[row])),
    scene.shortLoad(scene.stationOf(row)),
    metres(sorties.height_above_pad_m[row]),
    degrees(poses.azimuth_deg[sorties.pose_row[row]]),
    degrees(poses.elevation_deg[sorties.pose_row[row]], 0),
    minutesUp(sorties.longest_return_s[row]),
  ];
  return pagedList(
    [...SORTIE_HEADINGS, ...times, 'Users', 'Above pad', 'Heading', 'Pitch', 'Longest return'],
    scene.startOrder,
    cells,
    15,
  );
}

/** @param {import('./types.js').Crew} crew @param {number[] | null} period */
function showCrew({ time_s: times, until_s: ends, event, instruction, command, time, until }, period) {
  const isStanding = (/** @type {number} */ n) => STANDING.includes(event[n]);
  // A job that began in an earlier period is still on this one's sheet until it is due.
  const lines = upTo(times.length).filter(
    (n) =>
      !period || isStanding(n) || ((times[n] ?? 0) < period[1] && Math.max(times[n] ?? 0, ends[n] ?? 0) >= period[0]),
  );
  const cells = (/** @type {number} */ n) => [
    element('b', {}, time[n] ?? (isStanding(n) ? 'Always' : 'Before')),
    until[n],
    element('span', { className: `event ${event[n]}` }, event[n]),
    [instruction[n], command[n] && element('code', {}, command[n])],
  ];
  fill(byId('crew-lines'), pagedList(['Time', 'Until', 'Event', 'What to do'], lines, cells, 20));
  fill(byId('crew-period'), period && `This sheet has only ${period.map(clock).join(' to ')}.`);
}

/** @param {import('../map/view.js').MapView} view @param {Scene} scene @param {import('./types.js').Paperwork} paperwork */
export function mountRota(view, scene, paperwork) {
  const { crew } = paperwork;
  const endS = most(scene.data.sorties.land_by_s);
  const parts = upTo(endS > 1.5 * PERIOD_S ? Math.ceil(endS / PERIOD_S) : 0).map((n) => [
    n * PERIOD_S,
    (n + 1) * PERIOD_S,
  ]);
  /** @type {number[] | null} */
  let period = null;
  const chart = mountTimed(byId('timeline'), view, (width) => timeline(scene, paperwork, period ?? [0, endS], width));
  const menus = [...document.querySelectorAll('select')].filter((menu) => menu.matches('.period'));
  for (const menu of menus) {
    menu.hidden = !parts.length;
    menu.append(new Option('The whole rota'), ...parts.map((part) => new Option(part.map(clock).join(' to '))));
    menu.onchange = () => {
      period = parts[menu.selectedIndex - 1] ?? null;
      for (const other of menus) other.selectedIndex = menu.selectedIndex;
      if (crew) showCrew(crew, period);
      chart.redraw();
    };
  }
  fill(byId('schedule'), schedule(scene));
  if (!crew) return;
  showCrew(crew, period);
  byId('print-crew').onclick = () => printAlone('crew');
}
