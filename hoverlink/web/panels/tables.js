// Tables of facts, and lists of any length.

import { element, fill } from '../plan/dom.js';
import { whole } from '../plan/format.js';

/** @import { Child } from '../plan/dom.js' */

export const PRINTED_ROWS = 2000;

/** @param {Child[][]} rows Each is a name, a value and perhaps a class. */
export function facts(rows) {
  const lines = rows.map(([name, value, className = '']) =>
    element('tr', { className }, element('th', { scope: 'row' }, name), element('td', {}, value)),
  );
  return element('table', { className: 'hl-facts' }, element('tbody', {}, lines));
}

/** @param {string[]} headings @param {Child[][]} rows */
export function list(headings, rows) {
  const line = (/** @type {'th' | 'td'} */ tag, /** @type {Child[]} */ cells) =>
    element(
      'tr',
      {},
      cells.map((cell) => element(tag, {}, cell)),
    );
  const body = element(
    'tbody',
    {},
    rows.map((cells) => line('td', cells)),
  );
  return element('table', { className: 'hl-list' }, element('thead', {}, line('th', headings)), body);
}

/** @param {boolean} isBad @param {string} text */
export const flagged = (isBad, text) => (isBad ? element('b', { className: 'hl-bad' }, text) : text);

/** Lets something wide scroll sideways, and says so when it does. @param {Child} content */
export function scroller(content) {
  const window = element('div', { className: 'hl-scroller' }, content);
  const sign = element('p', { className: 'hl-more', hidden: true }, 'Scroll sideways for more →');
  const judge = () => {
    sign.hidden = window.scrollWidth <= window.clientWidth + 1;
    window.tabIndex = sign.hidden ? -1 : 0;
  };
  // Not at once, since showing the sign changes the layout that is being observed.
  const sizes = new ResizeObserver(() => requestAnimationFrame(judge));
  for (const box of [window, ...window.children]) sizes.observe(box);
  return element('div', {}, sign, window);
}

/**
 * A page at a time. `cellsOf` is asked only for the rows that show. The event "unfold" shows as many as its detail
 * says, or one page again.
 * @template T @param {string[]} headings @param {T[]} items @param {(item: T) => Child[]} cellsOf @param {number} pageSize
 */
export function pagedList(headings, items, cellsOf, pageSize) {
  let first = 0;
  const [table, place] = [element('div', {}), element('span', { 'aria-live': 'polite' })];
  // The buttons stay, and are never `disabled`, so that they keep the keyboard's focus.
  const turn = (/** @type {string} */ label, /** @type {number} */ step) => {
    const onclick = () => {
      if (first + step in items) first += step;
      show(first, pageSize);
    };
    return element('button', { type: 'button', onclick }, label);
  };
  const [back, next] = [turn('Back', -pageSize), turn('Next', pageSize)];
  const pager = element('div', { className: 'hl-pager' }, place, back, next);
  const show = (/** @type {number} */ from, /** @type {number} */ size) => {
    const to = Math.min(from + size, items.length);
    fill(table, list(headings, items.slice(from, to).map(cellsOf)));
    place.textContent = `${whole(from + 1)} to ${whole(to)} of ${whole(items.length)}`;
    [back.ariaDisabled, next.ariaDisabled] = [String(from === 0), String(to === items.length)];
    pager.hidden = to - from === items.length;
  };
  const holder = element('div', { className: 'hl-paged' }, scroller(table), pager);
  holder.addEventListener('unfold', (event) => {
    const size = /** @type {CustomEvent<number | null>} */ (event).detail;
    show(size ? 0 : first, size ?? pageSize);
  });
  show(0, pageSize);
  return holder;
}
