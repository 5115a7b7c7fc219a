// Step 5: the job planned several ways, side by side.

import { html, nothing, render } from '../../lit-html.js';
import { createMap } from '../../map/view.js';
import { boundsOf, jobPlaces } from '../editing/camera.js';
import { capital, number } from '../parts/fields.js';
import { baseName } from '../parts/files.js';
import { failure, question } from '../parts/notices.js';
import { ask, oneAtATime, reason } from '../server.js';
import { edit, plan, start } from '../session.js';
import { hasUsers, problem, runningTask, state, update, waitFor, watch } from '../state.js';

/** @import { Option } from '../protocol.js' */

const MOST_OPTIONS = 6;
const asked = { key: 'max_uavs', values: '4, 6, 8' };
/** Each option's map and verdict, by the stamp of its plan. @type {Map<string, {picture: string, tone: string, title: string}>} */
const drawn = new Map();

/** @param {SubmitEvent} event */
function compare(event) {
  event.preventDefault();
  try {
    // In a setting, "0,5" may be meant as a half, so a comma parts its values only before a space.
    const parting = asked.key === 'max_uavs' ? /[,\s]+/ : /,?\s+/;
    const values = asked.values.trim().split(parting).map(number);
    if (values.length > MOST_OPTIONS) throw new RangeError(`At most ${MOST_OPTIONS} options fit on a page.`);
    start({ kind: 'compare', options: values.map((value) => ({ [asked.key]: value })) });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    update({ message: error.message });
  }
}

export function compareStep() {
  const groups = state.about.settings.map(({ table, fields }) => {
    const numbers = fields.filter(({ type }) => type === 'number');
    return html`<optgroup label=${capital(table)}>
      ${numbers.map(({ key, label, unit }) => html`<option value=${key} ?selected=${key === asked.key}>${label}${unit && ` (${unit})`}</option>`)}
    </optgroup>`;
  });
  /** @param {{target: HTMLInputElement}} event */
  const remember = ({ target }) => Object.assign(asked, { [target.name]: target.value });
  return html`<h2 tabindex="-1">Compare options</h2>
    <p class="lead">Plan the same job several ways, and see them side by side. Your own plan stays as it is.</p>
    ${problem() ? question(problem()) : failure('compare', 'The options could not be planned')}
    <form @submit=${compare} @input=${remember}>
      <div class="field choice wide">
        <label for="vary">What to vary</label>
        <select id="vary" name="key"><option value="max_uavs">Number of aircraft</option>${groups}</select>
      </div>
      <div class="field text">
        <label for="values">Values to try</label>
        <input id="values" name="values" required .value=${asked.values} autocomplete="off" aria-describedby="values-help">
        <p class="help" id="values-help">Up to ${MOST_OPTIONS}, such as 4, 6, 8.</p>
      </div>
      <div class="row">
        <button class="primary" ?disabled=${!hasUsers() || Boolean(runningTask())}>Compare</button>
        <button type="button" ?disabled=${!state.status.options.length || Boolean(runningTask())} @click=${() => print()}>Print</button>
      </div>
    </form>`;
}

/** @param {Option} option */
async function adopt({ values }) {
  /** @type {import('../protocol.js').Edit[]} */
  const edits = Object.entries(values).map(([key, value]) => ({
    op: key in state.job.settings ? 'settings' : 'options',
    values: { [key]: value },
  }));
  if (await edit(edits)) await plan();
}

/** @param {Option} option */
function heading(option) {
  const shown = drawn.get(option.stamp);
  const waits = runningTask()?.kind === 'compare' ? 'Planning…' : option.stamp ? 'Drawing…' : 'Not planned';
  const verdict = option.stale ? { tone: 'warn', title: 'Out of date' } : shown;
  const picture = shown?.picture && html`<img src=${shown.picture} alt="Map of the plan for ${option.label}">`;
  return html`<th scope="col">
    <h3>${option.label}</h3>
    ${picture || html`<div class="blank">${option.error ?? (option.stamp && runningTask() ? 'Planned' : waits)}</div>`}
    ${verdict ? html`<p class="badge ${verdict.tone}">${verdict.title}</p>` : nothing}
  </th>`;
}

function sheet() {
  const { options } = state.status;
  const labels = new Set(options.flatMap(({ figures }) => figures.map(({ label }) => label)));
  /** @param {string} label */
  const row = (label) => html`<tr><th scope="row">${label}</th>
    ${options.map(({ figures }) => html`<td>${figures.find((each) => each.label === label)?.value ?? '–'}</td>`)}</tr>`;
  /** @param {Option} option */
  const use = (option) => html`<td><button ?disabled=${!option.stamp || Boolean(runningTask())}
    aria-label="Use ${option.label}" @click=${() => adopt(option)}>Use this</button></td>`;
  const isStale = options.some(({ stale }) => stale);
  return html`<h2>Options for ${baseName(state.about.folder)}</h2>
    ${isStale ? html`<p class="notice warn">The job has changed since these were planned. Compare again.</p>` : nothing}
    <table class=${isStale ? 'stale' : ''} style="--options: ${options.length}">
      <thead><tr><td></td>${options.map(heading)}</tr></thead>
      <tbody>${[...labels].map(row)}</tbody>
      <tfoot><tr><td></td>${options.map(use)}</tr></tfoot>
    </table>
    <p class="help">Planned by Hoverlink ${state.about.version}, on the site as it was given. No option has been flown.</p>`;
}

/** One map, out of sight, draws each option in turn over the same ground. */
const drawOptions = oneAtATime(async () => {
  const options = state.status.options.filter(({ stamp }) => stamp);
  if (options.every(({ stamp }) => drawn.has(stamp))) return;
  const element = Object.assign(document.createElement('div'), { className: 'easel', inert: true });
  document.body.append(element);
  const view = createMap(element, { basemap: state.view.base === 'plain' ? null : state.about.tiles });
  try {
    const plans = await Promise.all(options.map(({ name }) => ask(`plan?option=${encodeURIComponent(name)}`)));
    const stations = plans.flatMap((data) => {
      view.show(data);
      return view.stations();
    });
    view.fit(boundsOf([...jobPlaces(), ...stations], 0));
    drawn.clear();
    for (const [index, data] of plans.entries()) {
      view.show(data);
      await view.idle();
      drawn.set(options[index].stamp, { ...data.status, picture: await view.picture() });
      update();
    }
  } catch (error) {
    update({ message: reason(error) });
  } finally {
    view.remove();
    element.remove();
  }
});

/** @param {HTMLElement} element */
export function mountComparison(element) {
  const isShown = () => state.step === 'compare' && state.status.options.length > 0;
  watch(() => {
    element.hidden = !isShown();
    document.body.classList.toggle('comparing', isShown());
    if (isShown()) render(sheet(), element);
  });
  watch(
    () => isShown() && runningTask()?.kind !== 'compare' && waitFor(drawOptions()),
    () => [isShown(), runningTask()?.id, state.status.options.map(({ stamp }) => stamp).join()],
  );
}
