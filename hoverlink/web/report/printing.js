// Lays the page out for paper, and back again.

import { PRINTED_ROWS } from '../panels/tables.js';
import { byId, element, fill } from '../plan/dom.js';

/** @import { MapView } from '../map/view.js' */

/** Print a part of the report by itself: "crew" or "cards". @param {string} part */
export function printAlone(part) {
  document.body.dataset.only = part;
  window.print();
}

/** Names the plan in a table's head, which is printed again on each of its pages. @param {Element} holder @param {string} whose */
export function onEveryPage(holder, whose) {
  const head = holder.querySelector('thead');
  const cell = element('th', { colSpan: head?.rows[0].cells.length }, `${whose} · ${byId('running-head').textContent}`);
  head?.prepend(element('tr', { className: 'running' }, cell));
}

/** @param {number | null} rows */
function unfoldLists(rows) {
  for (const list of document.querySelectorAll('main section:not(#site) .hl-paged'))
    list.dispatchEvent(new CustomEvent('unfold', { detail: rows }));
}

/** @param {MapView} view */
export function preparePrinting(view) {
  /** @type {HTMLDetailsElement[]} */
  let folded = [];
  addEventListener('beforeprint', () => {
    folded = [...document.querySelectorAll('details')].filter((each) => !each.open && !each.closest('.hl-map'));
    for (const each of folded) each.open = true;
    unfoldLists(document.body.dataset.only === 'crew' ? Infinity : PRINTED_ROWS);
    if (document.getElementById('crew')) onEveryPage(byId('crew-lines'), 'The crew’s sheet');
    // WebGL's own canvas is blank or cut on paper.
    fill(byId('printed-map'), view.snapshot());
  });
  addEventListener('afterprint', () => {
    for (const each of folded) each.open = false;
    unfoldLists(null);
    delete document.body.dataset.only;
  });
}
