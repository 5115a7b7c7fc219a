// The job's things in the side panel: the tools that add them, their lists, and one thing's properties.

import { html, nothing } from '../../lit-html.js';
import { input } from '../parts/fields.js';
import { edit, save } from '../session.js';
import { state, things, turnTo, update } from '../state.js';
import { boundsOf } from './camera.js';
import { finish, isTooFar, onceDrawn, undoCorner } from './drawing.js';
import { cornersOf, LOOKS, nameOf } from './kinds.js';
import { positionField, typeCoordinates } from './typed.js';

/** @import { Kind, Thing } from '../protocol.js' */
/** @import { Tool } from '../state.js' */

const MOST_LISTED = 6;
/** What is typed above each long list. @type {Record<string, string>} */
const filters = {};

/** @param {Kind} kind @param {Tool['shape']} shape */
function swatch(kind, shape) {
  const { colour, shape: mark } = LOOKS[kind];
  return html`<span class="swatch ${shape === 'Point' ? mark : shape.toLowerCase()}" style="color: ${colour}"></span>`;
}

/** @param {string} label @param {Kind} kind @param {Tool['shape']} [shape] */
export function toolButton(label, kind, shape = 'Point') {
  const tool = { label, kind, shape };
  const isInHand = state.tool?.label === label;
  // Without WebGL there is no drawing library, and no crosshair for the keyboard.
  const take = () => (state.view.gl ? turnTo({ tool: isInHand ? null : tool }) : typeCoordinates(tool));
  return html`<button class="tool" aria-pressed=${isInHand} @click=${onceDrawn(take)}>${swatch(kind, shape)}${label}</button>`;
}

/** What to do with the tool that is in hand. @param {Tool} tool */
export function toolPrompt(tool) {
  const isPoint = tool.shape === 'Point';
  const { many } = LOOKS[tool.kind];
  const how = isPoint ? `Click or tap where ${many ? 'each one' : 'it'} is.` : 'Click or tap each corner, then Finish.';
  const keys = `Arrows move the map, and Space sets ${isPoint ? 'one at the cross' : 'a corner. Enter finishes'}.`;
  const finishing = html`<button @click=${undoCorner}>Undo corner</button><button class="primary" @click=${finish}>Finish</button>`;
  return html`<div class="prompt">
    <p role="status">
      <strong>${tool.label}.</strong> ${isTooFar() ? 'Zoom in to your site first.' : how} <span class="keys">${keys}</span>
    </p>
    <div class="row">
      <button @click=${() => typeCoordinates(tool)}>Type coordinates…</button>
      <button class=${many ? 'primary' : ''} @click=${() => turnTo()}>${many ? 'Done' : 'Cancel'}</button>
      ${isPoint ? nothing : finishing}
    </div>
  </div>`;
}

/** The one property that best tells it from others of its kind. @param {Thing} thing */
function factOf({ properties: { kind, zone, people, required, height_m } }) {
  if (kind === 'zone') return zone ?? 'keep-out';
  if (kind === 'area') return people ? `${people} people` : '';
  if (kind === 'user') return required ? 'required' : '';
  return height_m ? `${height_m} m high` : kind === 'obstacle' ? 'no height given' : '';
}

/** @param {Thing} thing */
function open(thing) {
  turnTo({ selected: thing.properties.ref });
  const corners = cornersOf(thing.geometry);
  if (!corners.every((corner) => state.view.gl?.getBounds().contains(corner))) state.view.fit(boundsOf(corners));
}

/** @param {Kind[]} kinds */
export function thingList(...kinds) {
  const all = things(...kinds);
  if (!all.length) return nothing;
  const isLong = all.length > MOST_LISTED;
  const sought = isLong ? (filters[kinds[0]] ?? '') : '';
  const matches = sought ? all.filter((thing) => nameOf(thing).toLowerCase().includes(sought.toLowerCase())) : all;
  const more = matches.length - MOST_LISTED;

  /** @param {{target: HTMLInputElement}} event */
  const filter = ({ target }) => {
    filters[kinds[0]] = target.value;
    update();
  };
  const label = `Find by name, among ${all.length.toLocaleString('en')}`;
  /** @param {Thing} thing */
  const row = (thing) => html`<li><button data-ref=${thing.properties.ref} @click=${() => open(thing)}>
    ${swatch(thing.properties.kind, thing.geometry.type)}
    <span class="name">${nameOf(thing)}</span><span class="fact">${factOf(thing)}</span>
  </button></li>`;
  return html`
    ${isLong ? html`<input type="search" placeholder=${label} aria-label=${label} .value=${sought} @input=${filter}>` : nothing}
    <ul class="things">${matches.slice(0, MOST_LISTED).map(row)}</ul>
    ${more > 0 ? html`<p class="help">And ${more.toLocaleString('en')} more. Choose any of them on the map.</p>` : nothing}
    ${matches.length ? nothing : html`<p class="help">None has such a name.</p>`}`;
}

export function removeSelected() {
  const ref = state.selected;
  turnTo();
  if (ref) edit([{ op: 'remove', ref }]);
}

/** @param {Thing} thing */
export function thingPanel(thing) {
  const { kind, ref } = thing.properties;
  const { label, fields } = state.about.kinds[kind];
  /** @param {string} key @returns {import('../parts/fields.js').Keep} */
  const keep = (key) => async (value) => {
    const refusal = await save([{ op: 'change', ref, properties: { [key]: value } }]);
    // A user's ref is its id.
    const isRenamed =
      !refusal && key === 'id' && state.selected === ref && !things(kind).some((each) => each.properties.ref === ref);
    if (isRenamed)
      update({ selected: things(kind).find((each) => each.properties.id === value)?.properties.ref ?? null });
    return refusal;
  };
  // A radius means nothing for an outline, nor a ceiling for a zone that is closed at every height.
  const needless = [
    thing.geometry.type === 'Polygon' && 'radius_m',
    thing.properties.zone === 'keep-out' && 'max_height_m',
  ];
  const shown = fields.filter(({ key }) => key in thing.properties || !needless.includes(key));
  const how =
    thing.geometry.type === 'Point' ? 'Drag its ring to move it.' : 'Drag it or a corner. A faint dot adds a corner.';
  return html`<h2 tabindex="-1">${swatch(kind, thing.geometry.type)}<span class="name">${nameOf(thing)}</span></h2>
    <p class="lead">${label}. ${how}</p>
    ${shown.map((field) => input(field, thing.properties[field.key], keep(field.key)))}
    ${positionField(thing.geometry, (geometry) => save([{ op: 'change', ref, geometry }]))}
    <div class="row">
      <button @click=${() => turnTo()}>Done</button>
      <button class="danger" @click=${removeSelected}>Delete</button>
    </div>`;
}
