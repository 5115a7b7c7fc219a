// Where the map looks.

import { state, watch } from '../state.js';

/** @import { Place } from '../protocol.js' */

/** Close enough to put a user within a metre or two. */
export const SITE_ZOOM = 17;
const LEAST_SPAN_DEG = 0.001;
const MARGIN = 0.1;

/** @param {unknown} nested The coordinates of any GeoJSON geometry. @returns {Place[]} */
function placesIn(nested) {
  if (!Array.isArray(nested)) return [];
  return typeof nested[0] === 'number' ? [{ lon: nested[0], lat: nested[1] }] : nested.flatMap(placesIn);
}

/** @param {GeoJSON.Feature[]} features */
const placesOf = (features) =>
  features.flatMap(({ geometry }) => placesIn('coordinates' in geometry && geometry.coordinates));

/** Zones and buildings can reach far beyond the site, so they count only while there is nothing else. */
export function jobPlaces() {
  const all = [...state.job.things.features, ...(state.site?.shapes.features ?? [])];
  const core = all.filter(({ properties }) => !['zone', 'building', 'obstacle'].includes(properties?.kind));
  return placesOf(core.length ? core : all);
}

/** @param {Place[]} places @returns {[number, number, number, number]} West, south, east and north. */
export function boundsOf(places, margin = MARGIN) {
  let [west, south, east, north] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { lat, lon } of places) {
    const unwrapped = lon + 360 * Math.round((places[0].lon - lon) / 360); // for a site across 180°
    [west, east] = [Math.min(west, unwrapped), Math.max(east, unwrapped)];
    [south, north] = [Math.min(south, lat), Math.max(north, lat)];
  }
  const [wider, taller] = [east - west, north - south].map((span) =>
    Math.max((LEAST_SPAN_DEG - span) / 2, margin * span),
  );
  return [west - wider, south - taller, east + wider, north + taller];
}

/** Whether there was anything to show. */
export function showAll() {
  const places = [...jobPlaces(), ...state.view.stations()];
  if (places.length) state.view.fit(boundsOf(places));
  return places.length > 0;
}

let isWanted = false;

/** Shows the whole job as soon as it has been read, which may be after its questions are answered. */
export function showNext() {
  showAll();
  isWanted = true;
}

export function followJob() {
  watch(() => {
    const isRead = state.site?.revision === state.job.revision && !state.job.problem && !state.site.problem;
    if (state.tool || state.selected) isWanted = false;
    if (!isWanted || !isRead) return;
    isWanted = false;
    showAll();
  });
}
