// Buttons that lead to the map. Each holds in `data-lead` the parts of a finding that say where and when.

import { element } from '../plan/dom.js';

/** @import { Choice, Scene } from '../plan/scene.js' */
/** @import { MapView } from '../map/view.js' */

/** @param {string} colour */
export const swatch = (colour) => element('span', { className: 'hl-swatch', style: `background: ${colour}` });

/** @param {Scene} scene @param {Choice} choice */
export function pickButton(scene, choice) {
  const { kind, id } = scene.selectionOf(choice);
  const name =
    choice.user === undefined
      ? `${kind[0].toUpperCase()}${kind.slice(1)} ${id}`
      : element('bdi', { title: id }, scene.shortId(choice.user));
  return element(
    'button',
    { type: 'button', className: 'hl-pick', 'data-lead': JSON.stringify({ subject: { kind, ids: [id] } }) },
    name,
  );
}

/** @param {Scene} scene @param {number} station */
export const stationCell = (scene, station) => [swatch(scene.colourOf(station)), pickButton(scene, { station })];

/**
 * Make every such button within an element work, whenever it is added.
 * @param {HTMLElement} holder @param {MapView} view @param {(button: HTMLElement) => void} [before]
 */
export function answerPicks(holder, view, before) {
  holder.addEventListener('click', (event) => {
    const button = event.target instanceof Element && event.target.closest('[data-lead]');
    if (!(button instanceof HTMLElement) || event.defaultPrevented) return;
    event.preventDefault();
    before?.(button);
    view.goToFinding(JSON.parse(button.dataset.lead ?? '{}'));
  });
}
