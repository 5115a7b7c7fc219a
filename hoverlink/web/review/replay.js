// Logged flights on the map, and what they show beside it. The offline page and the app both use this.

import { ACCENT, INK, WRONG } from '../map/looks.js';
import { findingList } from '../panels/findings.js';
import { answerPicks } from '../panels/picks.js';
import { facts, pagedList } from '../panels/tables.js';
import { mountTimeChart } from '../panels/time_chart.js';
import { element, fill } from '../plan/dom.js';
import { count } from '../plan/format.js';
import { least, most } from '../plan/geometry.js';

/** @import { MapView } from '../map/view.js' */
/** @import { TimeChart } from '../panels/time_chart.js' */
/** @import { Finding, Track } from '../plan/types.js' */

/**
 * As hoverlink/report/replay.py writes it.
 * @typedef {object} Replay
 * @property {boolean | null} passed
 * @property {string} headline
 * @property {string[][]} facts
 * @property {Finding[]} findings
 * @property {{ title: string, header: string[], rows: string[][] }[]} tables
 * @property {string} caveat
 * @property {string} settings
 * @property {Track[]} tracks
 * @property {[number, number, string[]][]} gaps From when until when some users were unserved.
 * @property {(TimeChart & { title: string })[]} charts
 */

const COLOURS = [ACCENT, '#c2571a', '#146c40', '#8a3fa0', '#0a7f8c', '#8a6d00', '#b0306a', '#566475'];
const [TRACKS, ROWS, CHART_PX, ROOM_DEG] = ['logs', 12, 170, 0.0002];
const KEY = 'Beams, links and dark aircraft are the plan’s. A red cross is a user not known to be served then.';

/** @param {Replay} replay */
function verdictOf({ passed, headline, facts: figures, findings }) {
  const tone = passed === null ? 'info' : passed ? 'good' : 'bad';
  const [faults, warnings] = ['fault', 'warning'].map((kind) => findings.filter(({ severity }) => severity === kind));
  return [
    element('p', { className: 'hl-status', 'data-tone': tone, role: 'status' }, element('b', {}, headline)),
    facts(figures),
    passed !== null && element('p', { className: 'hl-hint' }, KEY),
    faults.length > 0 && [element('h4', {}, count(faults.length, 'fault')), findingList(faults)],
    warnings.length > 0 && [element('h4', {}, count(warnings.length, 'warning')), findingList(warnings)],
  ];
}

/** @param {string} title @param {import('../plan/dom.js').Child[]} children */
const part = (title, ...children) => element('section', {}, element('h4', {}, title), ...children);

/** With no time set, all who ever had a gap are marked. @param {MapView} view @param {Replay} replay */
function markUnserved(view, { gaps }) {
  const mark = () => {
    const { time } = view;
    const now = gaps.filter(([fromS, untilS]) => time === null || (fromS <= time && time <= untilS));
    const places = [...new Set(now.flatMap((gap) => gap[2]))].flatMap((id) => view.placeOf({ kind: 'user', id }) ?? []);
    view.setMarks(
      TRACKS,
      places.map((place) => ({ ...place, shape: 'cross', colour: WRONG, size: 15 })),
    );
  };
  mark();
  view.fit();
  return [view.on('time', mark), view.on('plan', mark)];
}

/** Flights of no plan may be far apart, so the map goes to each in its turn. @param {MapView} view @param {Replay} replay */
function followFlights(view, { tracks }) {
  let shown = -1;
  const follow = () => {
    const latest = tracks.findLastIndex(({ points }) => points[0][0] <= (view.time ?? 0));
    if (!tracks.length || shown === Math.max(latest, 0)) return;
    shown = Math.max(latest, 0);
    const [lats, lons] = [1, 2].map((k) => tracks[shown].points.map((point) => point[k]));
    view.fit([least(lons) - ROOM_DEG, least(lats) - ROOM_DEG, most(lons) + ROOM_DEG, most(lats) + ROOM_DEG]);
  };
  follow();
  return [view.on('time', follow)];
}

/** @param {MapView} view @param {HTMLElement} holder @param {Replay} replay @returns A way to take it all away. */
export function showReplay(view, holder, replay) {
  const colours = new Map(replay.tracks.map(({ label }, n) => [label, COLOURS[n % COLOURS.length]]));
  /** @template {{ label: string }} T @param {T} line */
  const coloured = (line) => ({ ...line, colour: colours.get(line.label) ?? INK });
  const plots = replay.charts.map(() => element('div', {}));
  const tables = replay.tables.map(({ title, header, rows }) => {
    const list = pagedList(header, rows, (cells) => cells, ROWS);
    return part(title, list);
  });
  const settings = part('For the settings', element('p', {}, replay.caveat), element('pre', {}, replay.settings));
  const whole = element(
    'div',
    { className: 'hl-panel hl-replay' },
    element('section', { className: 'hl-verdict' }, ...verdictOf(replay)),
    replay.charts.map(({ title }, n) => part(title, plots[n])),
    tables,
    settings,
  );
  fill(holder, whole);
  answerPicks(whole, view);
  view.setTracks(TRACKS, replay.tracks.map(coloured));
  const removals = replay.charts.map((chart, n) =>
    mountTimeChart(plots[n], view, { ...chart, height: CHART_PX, lines: chart.lines.map(coloured) }),
  );
  removals.push(...(replay.passed === null ? followFlights : markUnserved)(view, replay));
  return () => {
    for (const remove of removals) remove();
    view.setTracks(TRACKS, []);
    view.setMarks(TRACKS, []);
    whole.remove();
  };
}
