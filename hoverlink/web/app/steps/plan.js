// Step 4: the plan, and what it is asked to keep to.

import { html, nothing } from '../../lit-html.js';
import { count } from '../../plan/format.js';
import { canMoveStations } from '../editing/handles.js';
import { thingList, toolButton } from '../editing/things.js';
import { form } from '../parts/fields.js';
import { fileList } from '../parts/files.js';
import { failure, findingList, question } from '../parts/notices.js';
import { hasUsers, problem, runningTask, state, things } from '../state.js';

/** The figures that get a tile. The bar below gives the verdict, and the findings have their own list. */
const SHOWN = ['Users served', 'Area served', 'Required users left out', 'Aircraft', 'Longest sortie', 'All at once'];

const FLEET_WORDS = { label: 'Aircraft available', help: 'Leave it empty to use as many as it takes' };

function figures() {
  const { plan } = state.status;
  if (runningTask()?.kind === 'plan' && !plan)
    return html`<p class="empty">The first fleet shows as soon as it is found.</p>`;
  if (!plan) {
    const next = hasUsers()
      ? 'Press Plan to find the fleet, its routes and its missions.'
      : 'Add users or an area first.';
    return html`<p class="empty">No plan yet. ${next}</p>`;
  }
  const tiles = plan.figures.filter(({ label }) => SHOWN.includes(label));
  return html`<dl class="tiles ${plan.stale ? 'stale' : ''}">
      ${tiles.map(({ label, value }) => html`<div><dt>${label}</dt><dd>${value}</dd></div>`)}
    </dl>
    ${canMoveStations() ? html`<p class="help">Drag a station to see who gains and who loses. Choose a user to see its link.</p>` : nothing}`;
}

/** @param {string} severity */
function findings(severity) {
  const found = state.view.scene?.data.findings.filter((finding) => finding.severity === severity) ?? [];
  if (!found.length) return nothing;
  const isStale = state.status.plan?.stale;
  return html`<section class=${isStale ? 'stale' : ''}><h3>${count(found.length, severity)}</h3>${findingList(found)}</section>`;
}

export function planStep() {
  const [fleetSize, ...search] = state.about.options;
  const pinned = things('station').length;
  return html`<h2 tabindex="-1">The plan</h2>
    ${problem() ? question(problem()) : failure('plan', 'The job could not be planned')}
    ${figures()} ${findings('fault')} ${findings('warning')}
    <section>
      ${form('options', [{ ...fleetSize, ...FLEET_WORDS }])}
      <details id="pinned">
        <summary>Pinned stations ${pinned ? html`<span class="count">${pinned}</span>` : nothing}</summary>
        <p class="lead">They stay where they are, and the rest are planned around them. Delete one to free it.</p>
        <div class="row">${toolButton('Pin a station', 'station')}</div>
        ${fileList('stations')} ${thingList('station')}
      </details>
      <details><summary>The search</summary>${form('options', search)}</details>
    </section>`;
}
