// A simulated flight against the plan.

import { pickButton } from '../panels/picks.js';
import { flagged, pagedList } from '../panels/tables.js';
import { mountTimeChart, mountTimed, timePlot } from '../panels/time_chart.js';
import { byId, element, fill } from '../plan/dom.js';
import { clock, decibels, degrees, fixed, metres, whole } from '../plan/format.js';
import { sample } from '../plan/geometry.js';
import { SORTIE_HEADINGS, sortieCells, sortieName } from './sorties.js';
import { serviceMarks } from './timeline.js';

/** @import { Choice, Scene } from '../plan/scene.js' */
/** @import { Flown, FlownSortie } from '../plan/types.js' */
/** @import { TimeChart } from '../panels/time_chart.js' */

const [HEIGHT, MOST_LINES] = [250, 60];

/** Of the chosen station or aircraft, or else of all. @param {Scene} scene @param {Flown} flown @param {Choice | null} choice @returns {TimeChart} */
function heights(scene, flown, choice) {
  const { sorties, fleet } = scene.data;
  const chosen = flown.sorties.filter(({ sortie }) => scene.sortiesIn(choice).includes(sortie));
  const results = chosen.length ? chosen : sample(flown.sorties, MOST_LINES);
  const note = chosen.length
    ? 'Only the sorties of what is chosen on the map.'
    : `Only ${results.length} of the sorties. Choose a station to see its own.`;
  fill(byId('heights-note'), results.length < flown.sorties.length && note);
  const colourOf = (/** @type {number} */ sortie) => scene.colourOf(scene.stationOf(sortie));
  return {
    unit: 'metres above the pad',
    height: HEIGHT,
    lines: results.map(({ sortie, track }) => ({
      label: `Sortie ${sorties.sortie[sortie]}`,
      colour: colourOf(sortie),
      points: track.map(([, , altM, timeS]) => [timeS, altM - fleet.z[scene.aircraftOf(sortie)]]),
    })),
    moments: flown.mishaps_s.map((seconds) => ({ time_s: seconds, label: '' })),
    marks: (plot) =>
      results.map(({ sortie }) =>
        [sorties.start_s, sorties.arrive_s, sorties.leave_s, sorties.land_s].map((times, n) => {
          const heightM = n % 3 ? sorties.height_above_pad_m[sortie] : 0;
          return plot.dot(
            times[sortie],
            heightM,
            { fill: 'none', stroke: colourOf(sortie) },
            `${sortieName(scene, sortie)}, as planned`,
          );
        }),
      ),
  };
}

/** @param {Scene} scene @param {Flown} flown */
function resultList(scene, flown) {
  const onStation = ['Station’s users held', 'Position error', 'Pointing error', 'Station’s least SNR', 'Planned SNR'];
  const lost = (/** @type {FlownSortie} */ result) => result.users_planned - result.users_held;
  const cells = (/** @type {FlownSortie} */ result) => {
    const station = scene.stationOf(result.sortie);
    const held = scene.isRelay(station) ? 'relay' : `${whole(result.users_held)} of ${whole(result.users_planned)}`;
    return [
      ...sortieCells(scene, result.sortie),
      flagged(lost(result) > 0, held),
      fixed(result.position_error_m, 2, ' m'),
      degrees(result.pointing_error_deg),
      decibels(result.min_snr_db),
      decibels(scene.data.stations.weakest_snr_db[station]),
      clock(result.flight_s),
      clock(result.predicted_s),
      metres(result.landing_error_m),
    ];
  };
  const headings = [...SORTIE_HEADINGS, ...onStation, 'Flight time', 'Predicted', 'Landed off pad'];
  return pagedList(
    headings,
    flown.sorties.toSorted((a, b) => lost(b) - lost(a)),
    cells,
    15,
  );
}

/** @param {import('../map/view.js').MapView} view @param {Scene} scene @param {Flown} flown */
export function mountFlight(view, scene, flown) {
  mountTimeChart(byId('coverage'), view, {
    unit: `users served, of ${whole(flown.users_planned)}`,
    height: HEIGHT,
    lines: [{ label: 'Served', points: flown.coverage, steps: true }],
    marks: (plot) => serviceMarks(plot, flown.window_s),
  });
  const chart = mountTimed(byId('heights'), view, (width) => timePlot(heights(scene, flown, view.choice), width));
  view.on('select', chart.redraw);
  fill(byId('results'), resultList(scene, flown));
  const cells = (/** @type {[number, string]} */ [user, reason]) => [
    pickButton(scene, { user }),
    pickButton(scene, { station: scene.servingStation(user) }),
    element('span', { className: 'wraps' }, `It ${reason}`),
  ];
  if (flown.lost.length) byId('lost').append(pagedList(['User', 'Station', 'Why'], flown.lost, cells, 10));
}
