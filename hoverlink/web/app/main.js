// The page of `hoverlink map`.

import { html, nothing, render } from '../lit-html.js';
import { createMap } from '../map/view.js';
import { mountScrubber } from '../panels/index.js';
import { followJob, showAll, showNext } from './editing/camera.js';
import { add, enableDrawing } from './editing/drawing.js';
import { enableHandles } from './editing/handles.js';
import { pointAt, spelled } from './editing/kinds.js';
import { showJob } from './editing/layers.js';
import { toolPrompt } from './editing/things.js';
import { showTrials } from './editing/trial.js';
import { masthead, onKey, outage } from './masthead.js';
import { mountDialog } from './parts/dialog.js';
import { sentence } from './parts/fields.js';
import { acceptFiles } from './parts/files.js';
import { ask, reason } from './server.js';
import { keepInStep } from './session.js';
import { mountSide, part, STEPS } from './side.js';
import { runningTask, showsJob, state, update, watch } from './state.js';
import { mountComparison } from './steps/compare.js';
import { showLiveFleet } from './steps/fly.js';
import { followReview } from './steps/logs.js';
import { verdict, verdictBar } from './verdict.js';

/** @param {import('./protocol.js').Place} place */
function foundPrompt(place) {
  /** @param {'user' | 'home'} kind */
  const put = (kind) => async () => update({ message: (await add(kind, [{ geometry: pointAt(place) }])) ?? '' });
  return html`<div class="prompt">
    <p role="status"><strong>${spelled(place)}</strong></p>
    <div class="row">
      <button @click=${put('home')}>Set home here</button>
      <button @click=${put('user')}>Put a user here</button>
      <button @click=${() => update({ found: null })}>Close</button>
    </div>
  </div>`;
}

/** What lies over the map. A plan that must not be flown says so there too, since the map is what people look at. */
function prompt() {
  if (state.tool) return toolPrompt(state.tool);
  if (state.found) return foundPrompt(state.found);
  const { code, tone, title } = verdict();
  return ['stale', 'edited', 'unfit', 'lacking', 'draft'].includes(code)
    ? html`<p class="badge ${tone}">${title}</p>`
    : nothing;
}

function drawFrame() {
  const dismiss = html`<button @click=${() => update({ message: '' })}>Close</button>`;
  render(masthead(), part('masthead'));
  render(outage(), part('outage'));
  render(verdictBar(), part('verdict'));
  render(prompt(), part('prompt'));
  render(state.message ? html`<p class="lines">${sentence(state.message)}</p>${dismiss}` : nothing, part('message'));
  part('timetable').hidden = Boolean(showsJob());
  const isBehind = state.status.plan?.stamp !== state.plan?.stamp || state.site?.revision !== state.job.revision;
  document.body.toggleAttribute('data-busy', Boolean(state.unsaved || state.waiting || runningTask() || isBehind));
  document.body.classList.toggle('waiting', state.waiting > 0);
}

/** The step is kept in the address, so that a reload comes back to it. */
function followStep() {
  const named = location.hash.slice(1);
  const usual = state.about.connect ? 'fly' : state.status.plan ? 'plan' : 'users';
  state.step = Object.hasOwn(STEPS, named) ? named : usual;
  watch(
    () => history.replaceState(null, '', `#${state.step}`),
    () => [state.step],
  );
}

/** The camera takes in each first plan, and then stays where the user puts it. */
function followPlan() {
  watch(
    () => state.plan && showAll(),
    () => [Boolean(state.plan)],
  );
}

async function main() {
  const [about, job, status] = await Promise.all(['about', 'job', 'status'].map((route) => ask(route)));
  const view = createMap(part('map'), { basemap: about.tiles });
  Object.assign(state, { about, job, status, view });
  await view.ready;

  followStep();
  watch(drawFrame);
  mountSide();
  mountScrubber(part('scrubber'), view);
  mountComparison(part('comparison'));
  mountDialog(/** @type {HTMLDialogElement} */ (part('dialog')));
  acceptFiles(/** @type {HTMLInputElement} */ (part('picker')));
  showJob();
  showTrials();
  showLiveFleet();
  followReview();
  enableDrawing();
  enableHandles();
  followJob();
  followPlan();
  view.on('select', () => update(view.selection ? { selected: null, move: null, trial: null, refused: {} } : {}));
  addEventListener('keydown', onKey);
  addEventListener('beforeunload', (event) => state.unsaved && event.preventDefault());

  // The masthead takes its room from the map, and MapLibre misses a change of size that comes so early.
  drawFrame();
  view.gl?.resize();
  if (about.tiles?.bounds) view.fit(about.tiles.bounds);
  showNext();
  update();
  keepInStep();
}

main().catch((error) => {
  render(html`<p><strong>The page could not start.</strong> ${reason(error)}</p>`, part('outage'));
  throw error;
});
