// Coordinates that are typed or pasted. The survey's own reader understands them, so any form that it takes will do.

import { html } from '../../lit-html.js';
import { openDialog } from '../parts/dialog.js';
import { input, sentence } from '../parts/fields.js';
import { ask, reason } from '../server.js';
import { state, update, waitFor } from '../state.js';
import { boundsOf, SITE_ZOOM } from './camera.js';
import { add } from './drawing.js';
import { cornersOf, geometryOf, pointAt, spelled } from './kinds.js';

/** @import { Geometry, Place } from '../protocol.js' */

export const FORMS = 'Latitude first, as in 46.5191, 6.5668. Degrees and minutes, MGRS, UTM and map links work too.';

/**
 * @param {string} text
 * @param {(places: (Place & {name?: string})[]) => Promise<string | null>} use
 * @returns {Promise<string | null>} What was wrong, if anything.
 */
async function withPlaces(text, use) {
  try {
    const { places, warnings } = await waitFor(ask('places', { text }));
    update({ message: warnings.map(sentence).join(' ') });
    return await use(places);
  } catch (error) {
    return error instanceof RangeError ? error.message : reason(error);
  }
}

/** @param {SubmitEvent & {target: HTMLFormElement}} event */
export async function goToTyped(event) {
  event.preventDefault();
  const text = String(new FormData(event.target).get('place')).trim();
  if (!text) return;
  if (!/\d/.test(text)) return update({ message: `Hoverlink does not look up names. Give coordinates. ${FORMS}` });
  const refusal = await withPlaces(text, async ([found]) => {
    state.view.goTo(found, SITE_ZOOM);
    update({ found });
    return null;
  });
  if (refusal) update({ message: refusal });
}

/** Adds what a tool would draw, from a list of places. @param {import('../state.js').Tool} tool */
export function typeCoordinates({ kind, shape, label }) {
  const what = shape === 'Point' ? 'One position to a line' : 'Its corners in order, one to a line';
  const body = () => html`<div class="field pairs">
    <label for="typed">${what}</label>
    <textarea id="typed" name="text" rows="8" required autofocus spellcheck="false" aria-describedby="typed-help"></textarea>
    <p class="help" id="typed-help">${FORMS} Rows from a spreadsheet may be pasted; only names and positions are kept.</p>
  </div>`;
  /** @param {FormData} form */
  const run = (form) =>
    withPlaces(String(form.get('text')), async (places) => {
      /** @param {Place & {name?: string}} place */
      const point = (place) => ({
        geometry: pointAt(place),
        ...(kind === 'user' && place.name ? { properties: { id: place.name } } : {}),
      });
      const refusal = await add(
        kind,
        shape === 'Point' ? places.map(point) : [{ geometry: geometryOf(shape, places) }],
      );
      if (refusal) return refusal;
      update({ tool: null });
      state.view.fit(boundsOf(places));
      return null;
    });
  openDialog(`${label}: type or paste coordinates`, body, { label: 'Add', run });
}

/** @param {Geometry} geometry @param {(geometry: Geometry) => Promise<string | null>} keep */
export function positionField(geometry, keep) {
  const isPoint = geometry.type === 'Point';
  const field = /** @type {const} */ ({
    key: 'position',
    label: isPoint ? 'Position' : 'Corners',
    unit: '',
    help: isPoint ? 'Latitude, longitude' : 'Latitude, longitude, one corner to a line',
    type: isPoint ? 'text' : 'lines',
  });
  /** @param {Place[]} corners */
  const reshape = (corners) => {
    const changed = geometryOf(geometry.type, corners);
    if (changed.type === 'Polygon' && geometry.type === 'Polygon')
      changed.coordinates.push(...geometry.coordinates.slice(1));
    return keep(changed);
  };
  return input(field, cornersOf(geometry).map(spelled).join('\n'), (text) => withPlaces(String(text ?? ''), reshape));
}
