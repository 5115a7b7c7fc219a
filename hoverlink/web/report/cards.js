// The flight cards. One shows on the screen; the rest are made only to be printed, a page each.

import { byId, element, fill } from '../plan/dom.js';
import { count } from '../plan/format.js';
import { clamp, least, most } from '../plan/geometry.js';
import { Card } from './card.js';
import { printAlone } from './printing.js';

/** @import { Choice, Scene } from '../plan/scene.js' */

const CARDS_AT_ONCE = 200;

/** @param {string} id */
const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** The aircraft whose card goes with a choice, if there is one. @param {Scene} scene @param {Choice | null} choice */
export const cardOf = (scene, choice) =>
  choice?.aircraft ??
  scene
    .sortiesIn(choice)
    .map((row) => scene.aircraftOf(row))
    .at(0);

/** @param {import('../map/view.js').MapView} view @param {Scene} scene @param {import('./types.js').Paperwork} paperwork */
export function mountCards(view, scene, paperwork) {
  const total = scene.aircraft.length;
  const card = (/** @type {number} */ aircraft) => new Card(scene, paperwork, aircraft).element();
  const rowIn = (/** @type {string} */ id) => clamp(Math.round(Number(field(id).value)) || 1, 1, total) - 1;
  const show = () => fill(byId('card'), card(rowIn('card-shown')));
  const range = ['print-from', 'print-to'];
  /** The fields that name the first and last card to print. The browser's own Print takes the range. */
  let ends = range;

  field('card-shown').oninput = show;
  field('print-to').value = String(Math.min(total, CARDS_AT_ONCE));
  byId('print-range').onclick = () => printAlone('cards');
  byId('print-one').onclick = () => {
    ends = ['card-shown'];
    printAlone('cards');
  };
  const slow = `There are ${count(total, 'card')}. Any range can be printed, but a browser is slow with more than a few hundred pages.`;
  fill(byId('cards-note'), total > CARDS_AT_ONCE && slow);
  view.on('select', () => {
    const aircraft = cardOf(scene, view.choice);
    if (aircraft === undefined) return;
    field('card-shown').value = String(aircraft + 1);
    show();
  });
  addEventListener('beforeprint', () => {
    const { only } = document.body.dataset;
    const [first, last] = [least(ends.map(rowIn)), most(ends.map(rowIn))];
    const rows = only === 'crew' ? [] : scene.aircraft.slice(first, last + 1);
    const part = `Only the cards of aircraft ${first + 1} to ${last + 1} follow. The report on screen prints the others.`;
    fill(
      byId('printed-cards'),
      !only && rows.length < total && element('p', { className: 'thinned' }, part),
      rows.map(card),
    );
  });
  addEventListener('afterprint', () => {
    ends = range;
    fill(byId('printed-cards'));
  });
  show();
}
