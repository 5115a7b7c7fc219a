// Handles that move a point of the job, or a station of the plan, by pointer or by arrow keys.

import { edit } from '../session.js';
import { runningTask, selectedThing, showsJob, state, turnTo, update, watch } from '../state.js';
import { ARROWS } from './drawing.js';
import { cornersOf, nameOf, pointAt } from './kinds.js';
import { tryMove } from './trial.js';

/** @import { Place } from '../protocol.js' */

const STEP_PX = { plain: 10, shifted: 1 };
/** In a larger fleet only the selected station has a handle, or they would cover the map. */
const MOST_HANDLES = 40;

/**
 * @param {maplibregl.Map} gl
 * @param {string} label
 * @param {Place} place
 * @param {{moving?: (place: Place) => void, moved?: (place: Place) => void, pressed?: () => void}} on
 */
function addHandle(gl, label, place, on) {
  const element = Object.assign(document.createElement('button'), { className: 'handle', title: label });
  element.setAttribute('aria-label', label);
  const marker = new maplibregl.Marker({ element, draggable: true }).setLngLat(place).addTo(gl);
  const here = () => ({ lat: marker.getLngLat().lat, lon: marker.getLngLat().wrap().lng });
  marker.on('drag', () => on.moving?.(here()));
  marker.on('dragend', () => on.moved?.(here()));
  element.addEventListener('click', (event) => {
    event.stopPropagation();
    on.pressed?.();
  });
  element.addEventListener('keydown', (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    event.stopPropagation();
    const [across, down] = ARROWS[event.key];
    const step = event.shiftKey ? STEP_PX.shifted : STEP_PX.plain;
    const { x, y } = gl.project(marker.getLngLat());
    marker.setLngLat(gl.unproject([x + across * step, y + down * step]));
    on.moving?.(here());
  });
  element.addEventListener('keyup', (event) => event.key in ARROWS && on.moved?.(here()));
  return marker;
}

/** @param {maplibregl.Map} gl */
function followSelection(gl) {
  /** @type {maplibregl.Marker | undefined} */
  let handle;
  const place = () => {
    const geometry = selectedThing()?.geometry;
    return geometry?.type === 'Point' ? cornersOf(geometry)[0] : null;
  };
  watch(
    () => {
      handle?.remove();
      const [thing, at] = [selectedThing(), place()];
      if (!thing || !at) return;
      const moved = (/** @type {Place} */ to) =>
        edit([{ op: 'change', ref: thing.properties.ref, geometry: pointAt(to) }]);
      handle = addHandle(gl, `Move ${nameOf(thing)}`, at, { moved });
      handle.addClassName('held');
    },
    () => [state.selected],
  );
  watch(
    () => {
      const at = place();
      if (at && !state.unsaved) handle?.setLngLat(at);
    },
    () => [state.unsaved, state.job],
  );
}

/** A trial is judged against the plan, so the plan must be the job's, and must hold still. */
export const canMoveStations = () => state.step === 'plan' && !showsJob() && !runningTask() && !state.tool;

/** @param {maplibregl.Map} gl */
function followStations(gl) {
  const { view } = state;
  /** @type {Map<number, maplibregl.Marker>} */
  const handles = new Map();
  const inHand = () => state.move?.station ?? (view.selection?.kind === 'station' ? view.selection.id : null);
  // A handle lies on the ground, so in 3D it would not be where its station is seen.
  const isFlat = () => gl.getPitch() < 1;
  gl.on('pitchend', () => update());

  const draw = () => {
    const stations = canMoveStations() && isFlat() ? view.stations() : [];
    const wanted = stations.filter(({ id }) => stations.length <= MOST_HANDLES || id === inHand());
    for (const [id, handle] of handles) {
      if (wanted.some((station) => station.id === id)) continue;
      handle.remove();
      handles.delete(id);
    }
    for (const station of wanted) {
      const { id } = station;
      const isMoved = state.move?.station === id;
      const pressed = () => {
        if (state.move?.station === id) return;
        turnTo();
        view.select({ kind: 'station', id });
      };
      const moving = (/** @type {Place} */ place) => tryMove(id, place);
      const handle = handles.get(id) ?? addHandle(gl, `Move station ${id}`, station, { moving, pressed });
      handles.set(id, handle.setLngLat(isMoved && state.move ? state.move : station));
      handle.getElement().classList.toggle('held', isMoved);
      handle.getElement().id = `handle-${id}`;
    }
  };
  watch(draw, () => [state.plan, canMoveStations(), isFlat(), inHand(), state.move]);
}

export function enableHandles() {
  const { gl } = state.view;
  if (!gl) return;
  followSelection(gl);
  followStations(gl);
}
