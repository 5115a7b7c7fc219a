// What the readers, the planner and the judges have to say.

import { html, nothing } from '../../lit-html.js';
import { findingList as listOf } from '../../panels/findings.js';
import { state } from '../state.js';
import { form } from './fields.js';

/** @import { Finding, Problem, Task } from '../protocol.js' */

/** @param {'good' | 'warn' | 'bad' | 'info'} tone @param {string} title @param {unknown} [body] */
export const notice = (tone, title, body = nothing) => html`<div class="notice ${tone}"><h3>${title}</h3>${body}</div>`;

/** @type {Map<string, HTMLElement>} */
const lists = new Map();

/** The same list stays while it says the same, and so does the keyboard's place in it. @param {Finding[]} findings */
export function findingList(findings, place = '') {
  if (!findings.length) return nothing;
  const key = place + JSON.stringify(findings);
  for (const [each, list] of lists) if (each !== key && !list.isConnected) lists.delete(each);
  if (!lists.has(key)) lists.set(key, listOf(findings));
  return html`<div class="hl-panel">${lists.get(key)}</div>`;
}

/** A reader's question, with the fields that answer it. @param {Problem | null | undefined} problem */
export function question(problem, title = 'This cannot be used as it is') {
  if (!problem) return nothing;
  const asks = problem.questions.length > 0;
  const body = html`<p class="lines">${problem.message}</p>${form('options', problem.questions, 'answer')}`;
  return html`<div class="question">${notice(asks ? 'warn' : 'bad', asks ? 'Hoverlink has a question' : title, body)}</div>`;
}

/** Why the last task failed, if it was of this kind. @param {Task['kind']} kind @param {string} title */
export function failure(kind, title) {
  const { task } = state.status;
  return task?.kind === kind && task.state === 'failed' ? question(task.problem, title) : nothing;
}
