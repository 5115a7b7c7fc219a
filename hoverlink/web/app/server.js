// Requests to the server of `hoverlink map`.

/** The server understood, and said no. Any other failure means that it did not answer. */
export class Refusal extends Error {
  /** @param {string} message @param {number} status */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {string} route
 * @param {object} [body]
 * @returns {Promise<any>} What protocol.d.ts gives for the route.
 */
export async function ask(route, body, method = body ? 'POST' : 'GET') {
  const json = { body: JSON.stringify(body), headers: { 'Content-Type': 'application/json' } };
  const response = await fetch(`api/${route}`, { method, ...(body instanceof FormData ? { body } : json) });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.error, response.status);
  return answer;
}

/** @param {unknown} error */
export function reason(error) {
  return error instanceof Refusal ? error.message : 'Hoverlink did not answer. Is it still running in its terminal?';
}

/**
 * Wraps some work so that only one run is under way. Calls that come meanwhile make one more run.
 * @param {() => Promise<void>} work
 */
export function oneAtATime(work) {
  /** @type {Promise<void> | null} */
  let running = null;
  let wanted = false;
  const run = async () => {
    try {
      while (wanted) {
        wanted = false;
        await work();
      }
    } finally {
      running = null;
    }
  };
  return () => {
    wanted = true;
    running ??= run();
    return running;
  };
}
