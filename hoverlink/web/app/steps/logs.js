// After the flight: logs that are dropped on the page are judged, and replayed on the map.

import { html, nothing } from '../../lit-html.js';
import { showReplay } from '../../review/replay.js';
import { failure } from '../parts/notices.js';
import { ask, reason } from '../server.js';
import { start } from '../session.js';
import { runningTask, state, turnTo, update, waitFor, watch } from '../state.js';

const holder = Object.assign(document.createElement('div'), { id: 'replay' });

/** @param {string[]} logs @param {boolean} withPlan */
const review = (logs, withPlan) => start({ kind: 'review', logs, with_plan: withPlan });

/** Each aircraft has a card of its own, so logs add to those that were dropped before. @param {string[]} names */
export function reviewLogs(names) {
  const { review: last, plan } = state.status;
  turnTo({ step: 'fly' });
  review([...(last?.logs ?? []), ...names], last?.with_plan ?? Boolean(plan));
}

export function logsSection() {
  const { review: last, plan } = state.status;
  const isBusy = Boolean(runningTask());
  const other = last && (last.with_plan || plan) ? (last.with_plan ? 'Ignore the plan' : 'Judge by the plan') : null;
  return html`<section id="logs">
    <h3>After the flight</h3>
    <p class="lead">Drop the aircraft’s .bin logs, or a .tlog, to see who was served and how steadily they hovered.</p>
    <div class="row">
      <button ?disabled=${isBusy} @click=${() => document.getElementById('picker')?.click()}>Add logs…</button>
      ${last && other ? html`<button ?disabled=${isBusy} @click=${() => review(last.logs, !last.with_plan)}>${other}</button>` : nothing}
      ${last ? html`<button ?disabled=${isBusy} @click=${() => review([], false)}>Clear</button>` : nothing}
    </div>
    ${failure('review', 'The logs could not be reviewed')} ${holder}
  </section>`;
}

/** The flights are on the map only while their step is open. */
export function followReview() {
  const wanted = () => (state.step === 'fly' ? state.status.review?.stamp : undefined);
  let remove = () => {};
  const show = async () => {
    const stamp = wanted();
    remove();
    remove = () => {};
    if (!stamp) return;
    try {
      const replay = await ask('review');
      if (stamp !== wanted()) return;
      remove();
      remove = showReplay(state.view, holder, replay);
      holder.parentElement?.scrollIntoView();
    } catch (error) {
      update({ message: reason(error) });
    }
  };
  watch(
    () => waitFor(show()),
    () => [wanted()],
  );
}
