// Draws report.html from the top down, and connects its parts. `data-busy` is on the body until that is done.

import { keyOf } from '../map/key.js';
import { createMap } from '../map/view.js';
import { mountDetails } from '../panels/details.js';
import { answerPicks } from '../panels/picks.js';
import { mountScrubber } from '../panels/scrubber.js';
import { byId, element, embedded, fill } from '../plan/dom.js';
import { cardOf, mountCards } from './cards.js';
import { mountCharts } from './charts.js';
import { mountFlight } from './flight.js';
import { preparePrinting } from './printing.js';
import { mountRota } from './rota.js';

/** @import { Scene } from '../plan/scene.js' */

async function start() {
  /** @type {import('./types.js').Paperwork} */
  const paperwork = embedded('paperwork');
  const view = createMap(byId('map'), { basemap: embedded('basemap'), inPage: true });
  Object.assign(window, { view }); // for whoever drives the page from outside
  view.on('layers', () => fill(byId('key'), view.scene && keyOf(view.scene, view.shows)));
  view.show(embedded('data'));
  view.fit();
  const scene = /** @type {Scene} */ (view.scene);

  const hasCards = scene.sorties.length > 0;
  mountScrubber(byId('scrubber'), view);
  mountDetails(
    byId('details'),
    view,
    (choice) => hasCards && cardOf(scene, choice) !== undefined && element('a', { href: '#cards' }, 'Card'),
  );
  view.on('select', (selection) => byId('site').classList.toggle('chosen', selection !== null));
  answerPicks(document.body, view, () => {
    byId('site').scrollIntoView();
    byId('details').focus({ preventScroll: true });
  });

  if (scene.data.flown) mountFlight(view, scene, scene.data.flown);
  mountCharts(scene, paperwork);
  if (hasCards) {
    mountRota(view, scene, paperwork);
    mountCards(view, scene, paperwork);
  }
  preparePrinting(view);
  await view.idle();
  document.body.removeAttribute('data-busy');
}

start();
