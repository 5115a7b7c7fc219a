// A station of the plan, tried somewhere else: who gains and who loses.

import { html, nothing } from '../../lit-html.js';
import { input } from '../parts/fields.js';
import { findingList, notice } from '../parts/notices.js';
import { ask, oneAtATime, reason } from '../server.js';
import { edit, plan } from '../session.js';
import { state, things, turnTo, update, waitFor, watch } from '../state.js';
import { cornersOf, LOOKS, pointAt } from './kinds.js';
import { positionField } from './typed.js';

/** @import { Place } from '../protocol.js' */

const MOST_NAMED = 12;

const judge = oneAtATime(async () => {
  const { move } = state;
  if (!move) return;
  const outcome = await ask('trial', move).then(
    (result) => ({ result, error: null }),
    (error) => ({ result: null, error: reason(error) }),
  );
  if (state.move?.station === move.station) update({ trial: { move, ...outcome } });
});

/** @param {number} id */
const stationOf = (id) => state.view.stations().find((station) => station.id === id);

/** @param {number} id @param {Partial<Place & {height_m: number}>} changes */
export function tryMove(id, changes) {
  const station = stationOf(id);
  if (!station) return;
  if (state.move?.station !== id) turnTo();
  const start = { station: id, lat: station.lat, lon: station.lon, height_m: Number(station.height_agl_m.toFixed(1)) };
  update({ move: { ...(state.move ?? start), ...changes } });
  waitFor(judge());
}

/** The thing in the job that holds a pinned station or a mast where it is. @param {Place} station */
function pinOf(station) {
  const apart = (/** @type {Place} */ { lat, lon }) => Math.hypot(lat - station.lat, lon - station.lon);
  const pins = things('station', 'mast').map((thing) => ({ thing, off: apart(cornersOf(thing.geometry)[0]) }));
  return pins.sort((one, other) => one.off - other.off)[0]?.thing;
}

async function pinAndPlan() {
  const { move } = state;
  const station = move && stationOf(move.station);
  if (!move || !station) return;
  const pin = station.pinned || station.mast ? pinOf(station) : undefined;
  // The trial aimed it afresh, so an aim that was given for its old place goes.
  const placed = {
    geometry: pointAt(move),
    properties: { height_m: move.height_m, azimuth_deg: null, elevation_deg: null },
  };
  turnTo();
  const isPinned = await edit([
    pin ? { op: 'change', ref: pin.properties.ref, ...placed } : { op: 'add', kind: 'station', ...placed },
  ]);
  if (isPinned) await plan();
}

/** @param {string} tone @param {string} label @param {string[]} ids */
function tally(tone, label, ids) {
  const names = ids.slice(0, MOST_NAMED).join(', ') + (ids.length > MOST_NAMED ? ', …' : '');
  return html`<div class="tally ${tone}"><strong>${ids.length.toLocaleString('en')}</strong> ${label}<p>${names}</p></div>`;
}

/** @param {import('../state.js').Move} move */
export function trialPanel(move) {
  const { result, error } = state.trial ?? {};
  const height = state.about.kinds.station.fields.filter(({ key }) => key === 'height_m');
  /** @param {Partial<typeof move>} changes */
  const moveTo = async (changes) => {
    tryMove(move.station, changes);
    return null;
  };
  const outcome =
    result &&
    html`<div class="tallies">${tally('gained', 'gain service', result.gained)}${tally('lost', 'lose service', result.lost)}</div>
      <p>${result.served.toLocaleString('en')} would be served, and ${result.before.toLocaleString('en')} are now.
        The other stations stay as they are, and no route has been sought.</p>
      ${findingList(result.findings)}`;
  return html`<h2 tabindex="-1">Move station ${move.station}</h2>
    <div id="trial" role="status" aria-busy=${state.trial?.move !== move}>
      ${error ? notice('bad', 'It cannot be tried here', html`<p>${error}</p>`) : nothing}
      ${outcome ?? (error ? nothing : html`<p class="empty">Working out who gains and who loses…</p>`)}
    </div>
    ${positionField(pointAt(move), (geometry) => moveTo(cornersOf(geometry)[0]))}
    ${height.map((field) => input(field, move.height_m, (value) => moveTo({ height_m: Number(value ?? field.default) })))}
    <div class="row">
      <button class="primary" @click=${pinAndPlan}>Pin it and plan the rest</button>
      <button @click=${() => turnTo()}>Put it back</button>
    </div>`;
}

export function showTrials() {
  const { view } = state;
  /** @param {string[]} ids @param {'ring' | 'cross'} shape @param {string} colour */
  const marks = (ids, shape, colour) =>
    ids
      .flatMap((id) => view.placeOf({ kind: 'user', id }) ?? [])
      .map((place) => ({ ...place, shape, colour, size: 17 }));
  watch(
    () => {
      const { gained = [], lost = [] } = state.trial?.result ?? {};
      view.setMarks('trial', [...marks(gained, 'ring', '#146c40'), ...marks(lost, 'cross', '#b8121f')]);
    },
    () => [state.trial],
  );
  watch(
    () => {
      const moved = state.move ? [state.move] : [];
      view.setMarks(
        'moved',
        moved.map(({ lat, lon, station }) => ({ lat, lon, ...LOOKS.station, size: 15, label: `S${station}, moved` })),
      );
    },
    () => [state.move],
  );
}
