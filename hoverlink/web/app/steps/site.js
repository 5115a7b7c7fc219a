// Step 2: the ground, what stands on it, and the airspace over it.

import { html, nothing } from '../../lit-html.js';
import { thingList, toolButton } from '../editing/things.js';
import { openDialog } from '../parts/dialog.js';
import { capital, sentence } from '../parts/fields.js';
import { fileButton, fileList, readingOptions } from '../parts/files.js';
import { failure, findingList, question } from '../parts/notices.js';
import { start } from '../session.js';
import { files, hasUsers, problem, runningTask, state, things } from '../state.js';

const ZONE_ROLES = ['zones', 'stay_inside', 'keep_out'];

/** Nothing is asked of anyone until the user has seen who that would be. */
function offerDownload() {
  const { sources } = state.about;
  /** @param {[string, (typeof sources)[string]]} source */
  const choice = ([key, { url, about, credit }]) => html`<div class="field switch">
    <label for="source-${key}">${capital(key)}: ${about}</label>
    <input type="checkbox" id="source-${key}" name=${key} ?checked=${!files(key).length} aria-describedby="source-${key}-help">
    <p class="help" id="source-${key}-help">Asks <strong>${url}</strong>. ${sentence(credit)}</p>
  </div>`;
  const body =
    () => html`<p>This needs the internet, and tells these servers where your site is. The answers are kept in the
    job's folder, for use offline.</p>
    ${Object.entries(sources).map(choice)}
    <p class="help">Public maps miss buildings, wires and trees. Compare them with the site itself.</p>`;
  /** @param {FormData} form */
  const run = async (form) => {
    const wanted = { terrain: form.has('terrain'), buildings: form.has('buildings') };
    if (!wanted.terrain && !wanted.buildings) return 'Choose at least one.';
    await start({ kind: 'site', ...wanted });
    return null;
  };
  openDialog('Get terrain and buildings', body, { label: 'Download', run });
}

function downloaded() {
  const { task } = state.status;
  const notes = (task?.kind === 'site' && task.result?.notes) || [];
  return html`${failure('site', 'The download failed, and the job is unchanged')}
    ${notes.length ? html`<ul class="notes" id="downloaded">${notes.map((note) => html`<li>${sentence(note)}</li>`)}</ul>` : nothing}`;
}

function understood() {
  const { site } = state;
  const hasFiles = files('terrain', 'buildings', ...ZONE_ROLES).length > 0;
  const fields = state.about.site_reading.filter(({ key }) => hasFiles || key in state.job.options);
  const isRead = site?.revision === state.job.revision;
  if (!fields.length && !site?.warnings.length && !things('obstacle', 'zone').length) return nothing;
  return html`<section id="understood" aria-busy=${!isRead}>
    <h3>How the site was understood ${isRead ? nothing : html`<span class="count">reading…</span>`}</h3>
    <ul class="notes">${site?.notes.map((note) => html`<li>${sentence(note)}</li>`)}</ul>
    ${findingList(site?.warnings ?? [])} ${readingOptions(fields)}
  </section>`;
}

/** @param {boolean} isMissing @param {string} consequence */
const without = (isMissing, consequence) => (isMissing ? html`<p class="empty">${consequence}</p>` : nothing);

export function siteStep() {
  return html`<h2 tabindex="-1">What is at the site?</h2>
    ${question(problem())}
    <section>
      <h3>Take-off</h3>
      <p class="lead">Pads are laid out around a home. Or place one pad for each aircraft.</p>
      <div class="row">${toolButton('Set a home', 'home')}${toolButton('Place pads', 'pad')}</div>
      ${thingList('home', 'pad')}
      ${without(!things('home', 'pad').length, 'None yet, so Hoverlink will suggest pads near the stations.')}
    </section>
    <section>
      <h3>Terrain and obstacles</h3>
      <div class="row">
        <button ?disabled=${!hasUsers() || Boolean(runningTask())} @click=${offerDownload}>Get terrain and buildings…</button>
        ${fileButton()}
      </div>
      ${hasUsers() ? nothing : html`<p class="help">Add users first: they say which ground to get.</p>`}
      <div class="row">
        ${toolButton('Building', 'obstacle', 'Polygon')}${toolButton('Wire', 'obstacle', 'LineString')}
        ${toolButton('Tree or pole', 'obstacle')}
      </div>
      ${downloaded()} ${fileList('terrain', 'buildings')} ${thingList('obstacle')}
      ${without(!files('terrain').length, 'No terrain file, so hills are unknown.')}
      ${without(!files('buildings').length, 'No file of buildings. Those on the base map are only a picture, and are not avoided.')}
    </section>
    <section>
      <h3>Airspace</h3>
      <p class="lead">Zones to keep out of, stay inside or stay under. Hoverlink looks up none by itself.</p>
      <div class="row">${toolButton('Draw a zone', 'zone', 'Polygon')}${fileButton()}</div>
      ${fileList(...ZONE_ROLES)} ${thingList('zone')}
    </section>
    <section>
      <h3>Fixed radios</h3>
      <p class="lead">A gateway takes the traffic off the site. A mast serves users with no aircraft.</p>
      <div class="row">${toolButton('Add a gateway', 'gateway')}${toolButton('Add a mast', 'mast')}</div>
      ${thingList('gateway', 'mast')}
    </section>
    ${understood()}`;
}
