// The side panel: the steps in their order, or whatever is selected on the map.

import { html, nothing, render } from '../lit-html.js';
import { mountDetails } from '../panels/index.js';
import { answerPicks } from '../panels/picks.js';
import { onceDrawn } from './editing/drawing.js';
import { canMoveStations } from './editing/handles.js';
import { thingPanel } from './editing/things.js';
import { trialPanel, tryMove } from './editing/trial.js';
import { hasUsers, selectedThing, state, things, turnTo, watch } from './state.js';
import { compareStep } from './steps/compare.js';
import { equipmentStep } from './steps/equipment.js';
import { flyStep } from './steps/fly.js';
import { planStep } from './steps/plan.js';
import { siteStep } from './steps/site.js';
import { usersStep } from './steps/users.js';

/** @type {Record<string, {label: string, panel: () => unknown}>} */
export const STEPS = {
  users: { label: 'Users', panel: usersStep },
  site: { label: 'Site', panel: siteStep },
  equipment: { label: 'Equipment', panel: equipmentStep },
  plan: { label: 'Plan', panel: planStep },
  compare: { label: 'Compare', panel: compareStep },
  fly: { label: 'Fly', panel: flyStep },
};

/** @param {string} id */
export const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

const tabs = () =>
  Object.entries(STEPS).map(
    ([step, { label }], index) => html`<button data-step=${step} aria-current=${step === state.step ? 'step' : nothing}
      @click=${onceDrawn(() => turnTo({ step }))}><span>${index + 1}</span>${label}</button>`,
  );

/** @param {number} id */
function startMove(id) {
  state.view.tilt(false);
  tryMove(id, {});
}

function onward() {
  const step = { users: 'site', site: 'equipment', equipment: 'plan' }[state.step];
  if (!step || !hasUsers()) return nothing;
  return html`<div class="row end"><button @click=${onceDrawn(() => turnTo({ step }))}>Next: ${STEPS[step].label} ›</button></div>`;
}

function panel() {
  const { selection } = state.view;
  const thing = selectedThing();
  if (!(state.move || thing || selection)) return html`${STEPS[state.step].panel()}${onward()}`;
  const back = html`<button class="quiet back" @click=${() => turnTo()}>‹ Back to ${STEPS[state.step].label}</button>`;
  if (state.move) return html`${back}${trialPanel(state.move)}`;
  if (thing) return html`${back}${thingPanel(thing)}`;
  const move = html`<button @click=${() => startMove(Number(selection?.id))}>Try it elsewhere</button>`;
  const user = selection?.kind === 'user' && things('user').find(({ properties }) => properties.id === selection.id);
  const change = user
    ? html`<button @click=${() => turnTo({ step: 'users', selected: user.properties.ref })}>Edit this user</button>`
    : nothing;
  const stale = html`<p class="notice warn">This is from a plan that is out of date.</p>`;
  return html`<div class="row apart">${back}${selection?.kind === 'station' && canMoveStations() ? move : change}</div>
    ${state.status.plan?.stale ? stale : nothing}`;
}

export function mountSide() {
  const { view } = state;
  mountDetails(part('details'), view);
  answerPicks(part('panel'), view);

  // Another subject gets fresh fields, so that nothing typed for one is taken for the other's.
  const subject = () => [state.step, state.selected, state.move?.station, Boolean(view.selection)];
  let hadFocus = false;
  watch(() => {
    hadFocus = part('scroller').contains(document.activeElement);
  });
  watch(
    () => render(nothing, part('panel')),
    () => [...subject(), state.generation],
  );
  watch(() => {
    const isFree = !state.move && !selectedThing();
    const showsPlan = isFree && state.step === 'plan' && state.plan;
    render(tabs(), part('steps'));
    render(panel(), part('panel'));
    part('details').hidden = !(showsPlan || (isFree && view.selection));
    part('details').classList.toggle('stale', Boolean(state.status.plan?.stale));
  });
  watch(() => {
    part('scroller').scrollTop = 0;
  }, subject);
  // The keyboard is never left on something that has gone.
  watch(() => {
    const isLost = hadFocus && !document.activeElement?.closest('#scroller :not([hidden], [hidden] *)');
    const first = /** @type {HTMLElement | null} */ (part('panel').querySelector('h2, button'));
    if (isLost && !state.tool && !state.dialog) first?.focus({ preventScroll: true });
  });
}
