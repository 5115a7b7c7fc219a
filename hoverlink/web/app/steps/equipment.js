// Step 3: the radio, the aircraft and the rules that they fly by.

import { html, nothing } from '../../lit-html.js';
import { capital, form, sentence } from '../parts/fields.js';
import { fileButton } from '../parts/files.js';
import { question } from '../parts/notices.js';
import { edit } from '../session.js';
import { state, update } from '../state.js';

/** What nearly every job sets, in a newcomer's words. The rest are folded away. */
const FIRST = {
  'mission.service_min': { label: 'Length of service', help: 'How long everyone is served at once' },
  'mission.relief': {
    label: 'Relief aircraft',
    help: 'Fresh aircraft take over, so the service can outlast a battery',
  },
  'vehicle.endurance_min': { label: 'Flight time', help: 'On one battery, with the radio aboard' },
  'airspace.max_height_m': { label: 'Highest flight', help: 'Above the ground' },
  'users.demand_mbit_per_s': {
    label: 'Data rate per user',
    help: 'For those who have none of their own; 0 asks only for a link',
  },
};

/** @param {string} name */
async function chooseRadio(name) {
  await edit([{ op: 'radio', name }]);
  update({ refused: {} });
}

/** @param {{name: string, about: string}} radio */
const radioButton = ({ name, about }) => html`<button class="choice-card" data-radio=${name}
  aria-pressed=${name === state.job.radio} @click=${() => chooseRadio(name)}>
  <strong>${name === 'default' ? 'Model radio' : name}</strong><span>${sentence(about)}</span>
</button>`;

/** @param {(typeof state.about.settings)[number]} group */
function folded({ table, fields }) {
  const rest = fields.filter(({ key }) => !(key in FIRST));
  const changed = rest.filter((field) => String(state.job.settings[field.key]) !== String(field.default)).length;
  return html`<details data-table=${table}>
    <summary>${capital(table)} ${changed ? html`<span class="count">${changed} changed</span>` : nothing}</summary>
    ${form('settings', rest)}
  </details>`;
}

export function equipmentStep() {
  const { settings, radios } = state.about;
  const all = settings.flatMap(({ fields }) => fields);
  const first = Object.entries(FIRST).flatMap(([key, words]) =>
    all.filter((field) => field.key === key).map((field) => ({ ...field, ...words })),
  );
  return html`<h2 tabindex="-1">What will you fly?</h2>
    ${question(state.job.problem)}
    <section>
      <h3>Radio</h3>
      <div class="cards">${radios.map(radioButton)}</div>
      ${state.job.radio ? nothing : html`<p class="empty">The radio has your own figures, under All settings.</p>`}
      <p class="help">Flying a 60 GHz or licensed transmitter needs your regulator's permission.</p>
    </section>
    <section><h3>Service</h3>${form('settings', first)}</section>
    <section>
      <h3>All settings</h3>
      <p class="lead">Empty a field to get its default back.</p>
      ${settings.map(folded)}
      <div class="row">${fileButton('Use a settings file…')}</div>
    </section>`;
}
