// Step 6: check, rehearse and hand over. Nothing here sends anything to a real aircraft.

import { html, nothing } from '../../lit-html.js';
import { INK, WRONG } from '../../map/looks.js';
import { failure, findingList, notice } from '../parts/notices.js';
import { start } from '../session.js';
import { runningTask, state, update, watch } from '../state.js';
import { verdict } from '../verdict.js';
import { logsSection } from './logs.js';

/** @import { Judgement, Status } from '../protocol.js' */

/** As a shell needs it. @param {string} path */
function quoted(path) {
  if (/^[\w@%+=:,./-]+$/.test(path)) return path;
  return /^[A-Z]:\\/i.test(path) ? `"${path}"` : `'${path.replaceAll("'", "'\\''")}'`;
}

/** @param {string} label @param {string} text */
function command(label, text) {
  const copy = () =>
    navigator.clipboard.writeText(text).catch(() => update({ message: 'Select the command, and copy it by hand.' }));
  return html`<div class="command">
    <p class="help">${label}</p>
    <code>${text}</code><button class="quiet" aria-label="Copy: ${label}" @click=${copy}>Copy</button>
  </div>`;
}

/** @param {Judgement} result @param {string} served @param {string} name */
function judged(result, served, name) {
  const apart =
    result.min_separation_m === null ? '' : ` The aircraft keep ${result.min_separation_m.toFixed(1)} m apart.`;
  const tone = result.passed ? (state.status.plan?.stale ? 'info' : 'good') : 'bad';
  const faults = result.findings.filter(({ severity }) => severity === 'fault');
  const warnings = result.findings.filter(({ severity }) => severity !== 'fault');
  const folded = html`<details><summary>Warnings <span class="count">${warnings.length}</span></summary>${findingList(warnings, name)}</details>`;
  return html`${notice(tone, `${name} ${result.passed ? 'passed' : 'FAILED'}`, html`<p>${served}${apart}</p>`)}
    ${findingList(faults, name)} ${warnings.length ? folded : nothing}`;
}

/** @param {NonNullable<Status['live']>} live */
function liveFleet({ error, status }) {
  const fleet = state.online ? status : null;
  /** @param {NonNullable<typeof status>['uavs'][number]} aircraft */
  const row = ({
    id,
    state: doing,
    heard,
    battery_percent,
    alerts,
  }) => html`<tr class=${alerts.length ? 'alerted' : ''} ?data-heard=${heard}>
    <th scope="row">${id}</th><td>${doing}</td><td>${battery_percent === null ? '?' : `${battery_percent}%`}</td></tr>`;
  const table =
    fleet &&
    html`<p><strong>${fleet.users_served} of ${fleet.users_planned}</strong> planned users are served now.</p>
      <table>
        <thead><tr><th>Aircraft</th><th>State</th><th>Battery</th></tr></thead>
        <tbody>${fleet.uavs.map(row)}</tbody>
      </table>
      ${findingList(fleet.findings)}`;
  return html`<section id="live">
    <h3>The fleet now <span class="count">read-only</span></h3>
    ${table ?? html`<p class="empty">${state.online ? (error ?? 'Listening for the aircraft…') : 'Nothing is known: Hoverlink is not answering.'}</p>`}
  </section>`;
}

/** @param {NonNullable<Status['plan']>} plan */
function handOver({ check, flight, folder, draft }) {
  const { isFit, title } = verdict();
  const isBusy = Boolean(runningTask());
  const run = (/** @type {string} */ verb) =>
    `${state.about.command} ${verb} ${quoted(folder ?? 'plan')} --connect URL`;
  const simulator = flight?.firmware ?? 'the built-in copter, which is simpler than ArduCopter';
  const links = html`<div class="row">
    <a class="button ${isFit ? 'primary' : ''}" href="api/download" download>${isFit ? 'Download the folder' : 'Download, not to fly'}</a>
    <a class="button" href="plan/report.html" target="_blank" rel="noopener">Open the report</a>
  </div>`;
  const withheld = html`<p class="empty">The command to upload shows once the plan is fit and up to date.</p>`;
  return html`${isFit ? nothing : notice('warn', title, html`<p>Do not fly this plan as it stands.</p>`)}
    <section id="check">
      <h3>Check</h3>
      <p class="lead">Judge coverage and safety afresh, from the mission files.</p>
      <div class="row"><button ?disabled=${isBusy} @click=${() => start({ kind: 'check' })}>Check the missions</button></div>
      ${failure('check', 'The check could not be made')}
      ${check ? judged(check, `${check.users_covered} of ${check.users_planned} planned users are served.`, 'The check') : nothing}
    </section>
    <section id="flight">
      <h3>Rehearse</h3>
      <p class="lead">Fly every mission in a simulator, and judge its telemetry.</p>
      <div class="row"><button ?disabled=${isBusy} @click=${() => start({ kind: 'fly' })}>Fly in the simulator</button></div>
      ${failure('fly', 'The simulator did not finish')}
      ${flight ? judged(flight, `${flight.users_held} of ${flight.users_planned} planned users kept their links, in ${simulator}.`, 'The flight') : nothing}
    </section>
    <section>
      <h3>Hand over</h3>
      <p class="lead">Missions for Mission Planner and QGroundControl, flight cards and the report.</p>
      ${draft ? html`<p class="empty">The files are written when the search ends.</p>` : links}
    </section>
    <section id="commands">
      <h3>On the day</h3>
      <p class="lead">Run these in a terminal. URL is your link, such as udpin:127.0.0.1:14560.</p>
      ${isFit ? command('Load the missions', `${run('upload')} --start-at +10min`) : withheld}
      ${command('Bring the fleet home', run('recall'))}
      ${state.about.connect ? nothing : html`<p class="help">To follow the fleet here, start the map with --connect URL.</p>`}
    </section>`;
}

export function flyStep() {
  const { plan, live } = state.status;
  return html`<h2 tabindex="-1">Check and hand over</h2>
    ${live ? liveFleet(live) : nothing}
    ${plan ? handOver(plan) : html`<p class="empty">No plan yet. Once there is one, check it, rehearse it and download it here.</p>`}
    ${logsSection()}`;
}

/** An aircraft is drawn only while its position is news. */
export function showLiveFleet() {
  const draw = () => {
    const fleet = (state.online && state.status.live?.status?.uavs) || [];
    const marks = fleet.flatMap(({ id, state: doing, heard, alerts, position }) => {
      const colour = alerts.length ? WRONG : INK;
      return heard && position ? { ...position, shape: 'aircraft', colour, label: `${id}: ${doing}` } : [];
    });
    state.view.setMarks('live', marks);
  };
  if (state.about.connect) watch(draw, () => [state.status, state.online]);
}
