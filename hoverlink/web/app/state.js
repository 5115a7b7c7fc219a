// All that the page shows. Change it only through `update`, which redraws.

/** @import { About, Job, Kind, Place, Site, Status, Trial } from './protocol.js' */
/** @import { PlanData } from '../plan/types.js' */
/** @typedef {{kind: Kind, shape: 'Point' | 'LineString' | 'Polygon', label: string}} Tool */
/** @typedef {Place & {station: number, height_m: number}} Move A station of the plan, tried somewhere else. */

export const state = {
  // `main` fills in the first four before anything is drawn.
  about: /** @type {About} */ ({}),
  job: /** @type {Job} */ ({}),
  status: /** @type {Status} */ ({}),
  view: /** @type {import('../map/view.js').MapView} */ ({}),
  site: /** @type {Site | null} */ (null),
  /** The plan on the map, and the stamp that it was fetched under. */
  plan: /** @type {{stamp: string, status: Omit<PlanData['status'], 'code'>} | null} */ (null),

  step: 'users',
  tool: /** @type {Tool | null} */ (null),
  /** The ref of the thing that is being edited. */
  selected: /** @type {string | null} */ (null),
  /** Where the user last asked to go. */
  found: /** @type {Place | null} */ (null),
  move: /** @type {Move | null} */ (null),
  trial: /** @type {{move: Move, result: Trial | null, error: string | null} | null} */ (null),
  dialog: /** @type {(() => unknown) | null} */ (null),
  message: '',
  /** Why each field's value was refused, by the field's id. */
  refused: /** @type {Record<string, string>} */ ({}),

  online: true,
  unsaved: 0,
  /** Other requests that the user waits for. */
  waiting: 0,
  /** Rises when the job changes under the forms, which then drop what was typed into them. */
  generation: 0,
};

/** @type {(() => void)[]} */
const listeners = [];
let scheduled = false;

/** @param {Partial<typeof state>} changes */
export function update(changes = {}) {
  Object.assign(state, changes);
  if (scheduled) return;
  scheduled = true;
  queueMicrotask(() => {
    scheduled = false;
    for (const listener of listeners) listener();
  });
}

/**
 * Calls `draw` after each update, or only after those that change one of the values that `inputs` lists.
 * @param {() => void} draw
 * @param {() => unknown[]} [inputs]
 */
export function watch(draw, inputs) {
  /** @type {unknown[] | undefined} */
  let last;
  listeners.push(() => {
    const now = inputs?.();
    if (now?.every((value, index) => last && value === last[index])) return;
    last = now;
    draw();
  });
}

/** Shows the page as busy until a request is answered. @template T @param {Promise<T>} request */
export function waitFor(request) {
  update({ waiting: state.waiting + 1 });
  return request.finally(() => update({ waiting: state.waiting - 1 }));
}

/** @param {Kind[]} kinds */
export const things = (...kinds) => state.job.things.features.filter((thing) => kinds.includes(thing.properties.kind));

/** @param {string[]} roles */
export const files = (...roles) => state.job.files.filter((file) => roles.includes(file.role));

export const selectedThing = () =>
  state.selected ? state.job.things.features.find((thing) => thing.properties.ref === state.selected) : undefined;

export const hasUsers = () => things('user', 'area').length + files('survey', 'area').length > 0;

/** The question or error that stands between the job and a plan. */
export const problem = () => state.job.problem ?? (hasUsers() ? state.site?.problem : null) ?? null;

export function runningTask() {
  const { task } = state.status;
  return task?.state === 'running' || task?.state === 'stopping' ? task : null;
}

/** Whether the map shows the job, to be edited, and not the plan that was made of it. */
export const showsJob = () =>
  !['plan', 'compare', 'fly'].includes(state.step) || !state.plan || state.status.plan?.stale;

/** Leaves whatever was being drawn, edited or looked at. @param {Partial<typeof state>} changes */
export function turnTo(changes = {}) {
  state.view.select(null);
  update({ tool: null, selected: null, move: null, trial: null, refused: {}, ...changes });
}
