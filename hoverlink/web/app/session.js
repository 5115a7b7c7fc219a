// Keeps the page in step with the server: edits go to it in order, and its tasks and plans come back.

import { ask, oneAtATime, Refusal, reason } from './server.js';
import { runningTask, state, turnTo, update, waitFor } from './state.js';

/** @import { Edit, Status } from './protocol.js' */

const POLL_MS = { busy: 300, idle: 1000 };
const CONFLICT = 409;

/** @type {Promise<unknown>} */
let queue = Promise.resolve();
/** Rises when someone else changes the job. Edits that were made before then may name the wrong things. */
let era = 0;

const pause = () => new Promise((resume) => setTimeout(resume, runningTask() ? POLL_MS.busy : POLL_MS.idle));

/** @template T @param {() => Promise<T>} work */
function inTurn(work) {
  const done = queue.then(work);
  queue = done.catch(() => {});
  return done;
}

/**
 * Saves some edits as one step of undo. While the server is away, they wait for it.
 * @param {Edit[]} edits
 * @returns {Promise<string | null>} Why they were refused, if they were.
 */
export function save(edits) {
  const madeIn = era;
  update({ unsaved: state.unsaved + 1 });
  return inTurn(async () => {
    const refusal = madeIn === era ? await send(edits) : 'The job was changed elsewhere, so make this edit again.';
    // Not counted as saved before the plan has been marked as out of date.
    await refresh();
    update({ unsaved: state.unsaved - 1 });
    return refusal;
  });
}

/** As `save`, and shows a refusal. @param {Edit[]} edits */
export async function edit(edits) {
  const refusal = await save(edits);
  update({ message: refusal ?? '' });
  return !refusal;
}

/** @param {Edit[]} edits */
async function send(edits) {
  for (;;) {
    try {
      update({ job: await ask('edit', { revision: state.job.revision, edits }) });
      return null;
    } catch (error) {
      if (error instanceof Refusal) {
        if (error.status === CONFLICT) await reloadJob();
        return error.message;
      }
      update({ online: false });
      await pause();
    }
  }
}

/** @param {'undo' | 'redo'} op */
export async function step(op) {
  turnTo();
  await edit([{ op }]);
  update({ generation: state.generation + 1 });
}

async function reloadJob() {
  const job = await ask('job').catch(() => state.job);
  if (job.revision === state.job.revision) return;
  era += 1;
  turnTo({ job, generation: state.generation + 1 });
}

const refresh = oneAtATime(async () => {
  try {
    /** @type {Status} */
    const status = await ask('status');
    const isNew = JSON.stringify(status) !== JSON.stringify(state.status);
    if (isNew || !state.online) update({ status, online: true });
    if (status.revision !== state.job.revision && !state.unsaved) waitFor(inTurn(reloadJob));
    if (status.plan?.stamp !== state.plan?.stamp) waitFor(loadPlan());
    if (state.site?.revision !== state.job.revision) loadSite();
  } catch {
    update({ online: false });
  }
});

const loadPlan = oneAtATime(async () => {
  const stamp = state.status.plan?.stamp;
  if (stamp === state.plan?.stamp) return;
  try {
    const data = stamp ? await ask('plan') : null;
    state.view.show(data);
    update({ plan: stamp ? { stamp, status: data.status } : null, move: null, trial: null });
  } catch (error) {
    if (!(error instanceof Refusal) || !stamp) return; // The next poll tries again.
    state.view.show(null);
    const status = { fit: false, tone: 'bad', title: 'The plan cannot be shown', detail: error.message };
    update({ plan: { stamp, status } });
  }
});

const loadSite = oneAtATime(async () => {
  const { revision } = state.job;
  if (state.site?.revision === revision) return;
  try {
    update({ site: await ask('site') });
  } catch (error) {
    if (!(error instanceof Refusal)) return;
    const problem = { message: error.message, role: null, questions: [] };
    update({
      site: { revision, problem, notes: [], warnings: [], shapes: { type: 'FeatureCollection', features: [] } },
    });
  }
});

export async function keepInStep() {
  for (;;) {
    await refresh();
    await pause();
  }
}

/**
 * Starts a task once every edit is saved.
 * @param {{kind: import('./protocol.js').Task['kind'], [key: string]: unknown}} task
 */
export function start(task) {
  const begin = async () => {
    if (Object.keys(state.refused).length) {
      update({ message: 'A value in the form was not accepted. Correct it first.' });
      return false;
    }
    return command(() => ask('task', task));
  };
  return waitFor(inTurn(begin));
}

export const stop = () => waitFor(command(() => ask('task', undefined, 'DELETE')));

/** @param {() => Promise<unknown>} request */
async function command(request) {
  const message = await request().then(() => '', reason);
  await refresh();
  update({ message });
  return !message;
}

export async function plan() {
  if (await start({ kind: 'plan' })) turnTo({ step: 'plan' });
}
