// Draws review.html. `data-busy` is on the body until that is done.

import { createMap } from '../map/view.js';
import { mountScrubber } from '../panels/scrubber.js';
import { byId, embedded } from '../plan/dom.js';
import { showReplay } from './replay.js';

async function start() {
  const view = createMap(byId('map'), { basemap: embedded('basemap'), inPage: true });
  Object.assign(window, { view }); // for whoever drives the page from outside
  view.show(embedded('plan'));
  mountScrubber(byId('scrubber'), view);
  showReplay(view, byId('replay'), embedded('data'));
  await view.idle();
  document.body.removeAttribute('data-busy');
}

start();
