// The user's own files: taking them in, and showing how they are read.

import { html, nothing } from '../../lit-html.js';
import { showNext } from '../editing/camera.js';
import { ask, reason } from '../server.js';
import { edit, save } from '../session.js';
import { files, state, turnTo, update, waitFor } from '../state.js';
import { reviewLogs } from '../steps/logs.js';
import { openDialog } from './dialog.js';
import { form } from './fields.js';

/** @import { Edit, Field, JobFile } from '../protocol.js' */

/** The step that shows a file of each role, if it is not the site's. @type {Record<string, string>} */
const STEPS = { survey: 'users', area: 'users', settings: 'equipment', stations: 'plan' };

/** @param {string} path */
export const baseName = (path) => path.split(/[\\/]/).at(-1) ?? path;

/** @param {string} role */
const roleLabel = (role) => state.about.roles.find(({ key }) => key === role)?.label ?? role;

/** @param {File[]} chosen */
async function take(chosen) {
  if (!chosen.length) return;
  const limit = state.about.max_upload_bytes;
  if (chosen.reduce((bytes, file) => bytes + file.size, 0) > limit) {
    const cure = 'Cut it down to the site, or name it in job.toml and start Hoverlink again.';
    update({ message: `That is more than the ${Math.round(limit / 1e6)} MB that can be added at once. ${cure}` });
    return;
  }
  const body = new FormData();
  for (const file of chosen) body.append('files', file);
  try {
    /** @type {JobFile[]} */
    const stored = (await waitFor(ask('files', body))).files;
    const [logs, others] = [true, false].map((isLog) => stored.filter(({ role }) => (role === 'log') === isLog));
    if (logs.length) reviewLogs(logs.map(({ name }) => name));
    if (others.length) confirmRoles(others);
  } catch (error) {
    update({ message: reason(error) });
  }
}

/** A guess could take a no-fly zone for an area to serve, so the user always has the last word. @param {JobFile[]} stored */
function confirmRoles(stored) {
  /** @param {JobFile} file @param {number} index */
  const choice = (file, index) => html`<div class="field choice wide">
    <label for="role-${index}">${baseName(file.name)}</label>
    <select id="role-${index}" name="role" required>
      <option value="">Choose…</option>
      ${state.about.roles.map(({ key, label }) => html`<option value=${key} ?selected=${key === file.role}>${label}</option>`)}
      ${stored.length > 1 ? html`<option value="none">Leave it out</option>` : nothing}
    </select>
  </div>`;
  const replaces = html`<p class="help">A file of users, stations or settings takes the place of those in the job now.
    Undo brings them back.</p>`;

  /** @param {FormData} answers */
  const run = async (answers) => {
    const roles = answers.getAll('role').map(String);
    /** @type {(Edit & JobFile)[]} */
    const edits = stored.map(({ name }, index) => ({ op: 'attach', name, role: roles[index] }));
    const wanted = edits.filter(({ role }) => role !== 'none');
    if (!wanted.length) return null;
    const refusal = await save(wanted);
    if (!refusal) {
      turnTo({ step: STEPS[wanted[0].role] ?? 'site', found: null, generation: state.generation + 1 });
      showNext();
    }
    return refusal;
  };
  const title = stored.length > 1 ? 'What do these files hold?' : 'What does this file hold?';
  openDialog(title, () => html`${stored.map(choice)}${replaces}`, { label: 'Add to the job', run });
}

/** Takes files that are dropped anywhere on the page, or chosen through this hidden input. @param {HTMLInputElement} picker */
export function acceptFiles(picker) {
  picker.addEventListener('change', () => {
    take([...(picker.files ?? [])]);
    picker.value = '';
  });
  addEventListener('dragover', (event) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    document.body.classList.add('dropping');
  });
  addEventListener('dragleave', (event) => event.relatedTarget || document.body.classList.remove('dropping'));
  addEventListener('drop', (event) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    document.body.classList.remove('dropping');
    take([...event.dataTransfer.files]);
  });
}

export const fileButton = (label = 'Add a file…') =>
  html`<button @click=${() => document.getElementById('picker')?.click()}>${label}</button>`;

/** @param {string[]} roles */
export function fileList(...roles) {
  const rows = files(...roles).map(
    (file) => html`<li>
      <span class="name" title=${file.name}>${baseName(file.name)}</span>
      <span class="fact">${roleLabel(file.role)}</span>
      <button class="quiet" aria-label="Remove ${baseName(file.name)}" @click=${() => edit([{ op: 'detach', ...file }])}>Remove</button>
    </li>`,
  );
  return rows.length ? html`<ul class="files">${rows}</ul>` : nothing;
}

/** The options that correct a misreading, or take back an answer. @param {Field[]} fields */
export function readingOptions(fields) {
  if (!fields.length) return nothing;
  const given = fields.filter(({ key }) => key in state.job.options).length;
  return html`<details>
    <summary>Change how it is read ${given ? html`<span class="count">${given} set</span>` : nothing}</summary>
    ${form('options', fields)}
  </details>`;
}
