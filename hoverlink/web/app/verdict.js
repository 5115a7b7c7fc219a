// The bar that is always in view: whether the plan may be flown, or how far a task has come.

import { html, nothing } from '../lit-html.js';
import { clock } from '../plan/format.js';
import { onceDrawn } from './editing/drawing.js';
import { sentence } from './parts/fields.js';
import { plan, stop } from './session.js';
import { hasUsers, problem, runningTask, state, turnTo } from './state.js';

const DOING = {
  plan: 'Planning',
  compare: 'Comparing',
  check: 'Checking',
  fly: 'Flying in the simulator',
  site: 'Downloading',
  review: 'Reviewing the logs',
};

/** @param {string} code @param {string} tone @param {string} title @param {string} detail */
const unfit = (code, tone, title, detail) => ({ code, tone, title, detail, isFit: false });

/** The worst that is known of the plan. It is fit only when nothing at all speaks against it. */
export function verdict() {
  const { plan: standing, revision } = state.status;
  if (!standing)
    return unfit('none', 'info', 'No plan yet', hasUsers() ? 'Ready to plan.' : 'Start by saying who needs service.');
  const judged = state.plan?.stamp === standing.stamp ? state.plan.status : null;
  if (standing.stale) {
    const was = judged?.fit === false ? ' It was not fit to fly.' : '';
    return unfit('stale', 'warn', 'Plan is out of date', `The job has changed since it was made.${was}`);
  }
  if (standing.draft) return unfit('draft', 'info', 'Still improving', `${standing.headline}, so far.`);
  if (!judged) return unfit('loading', 'info', 'Loading the plan…', '');
  if (!judged.fit) return unfit('unfit', judged.tone, judged.title, judged.detail);
  for (const [name, result] of Object.entries({ check: standing.check, 'simulated flight': standing.flight })) {
    if (result?.passed === false)
      return unfit('unfit', 'bad', 'Not fit to fly', `It failed its ${name}. See the Fly step.`);
  }
  if (standing.flight_failed)
    return unfit('unfit', 'bad', 'Not fit to fly', 'It failed its last simulated flight. Fly it again to see why.');
  if (standing.edited && !standing.check) {
    const cure = 'Check them in the Fly step. Planning again replaces them.';
    return unfit('edited', 'warn', 'The mission files have changed', cure);
  }
  if (state.unsaved || revision !== state.job.revision) return unfit('editing', 'info', 'The job is being changed', '');
  if (state.move) return unfit('trial', 'info', 'Trying a move', 'The plan is unchanged until you pin it.');
  // Flights can be safe and still leave out a user who is required.
  if (judged.tone !== 'good') return { ...judged, code: 'lacking', isFit: true };
  const detail = `Serves ${standing.headline}. ${judged.caveat ?? ''}`;
  return { code: 'fit', tone: judged.tone, title: judged.title, detail, isFit: true };
}

/** @param {import('./protocol.js').Task} task */
function progress(task) {
  const best = state.status.plan?.draft ? html`<p>Best so far: ${state.status.plan.headline}.</p>` : nothing;
  return html`<div class="verdict info" data-verdict="working">
    <div>
      <strong role="status">${task.state === 'stopping' ? 'Stopping' : DOING[task.kind]}…</strong>
      <span class="count">${clock(task.seconds)}</span>
      <p>${sentence(task.stage)}</p>
      ${best}
    </div>
    <button @click=${stop}>${task.state === 'stopping' ? 'Stop now' : 'Stop'}</button>
    <progress aria-label="Progress" value=${task.share ?? nothing}></progress>
  </div>`;
}

export function verdictBar() {
  const task = runningTask();
  if (task) return progress(task);
  const { code, tone, title, detail } = verdict();
  const last = state.status.task;
  const hitch = problem()
    ? 'The job has an open question.'
    : last?.kind === 'plan' && last.state === 'failed' && 'The last try to plan failed.';
  // The plan step shows the question, and planning would only ask it again.
  const isAsked = problem() && (state.job.problem || state.site?.revision === state.job.revision);
  return html`<div class="verdict ${tone}" data-verdict=${code}>
    <div role="status"><strong>${title}</strong><p>${hitch || detail}</p></div>
    <button id="plan" class=${code === 'fit' ? '' : 'primary'} ?disabled=${!hasUsers() && !problem()}
      @click=${onceDrawn(() => (isAsked ? turnTo({ step: 'plan' }) : plan()))}>${state.status.plan ? 'Plan again' : 'Plan'}</button>
  </div>`;
}
