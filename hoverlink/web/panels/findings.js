// Whether a plan is fit to fly, and its faults and warnings.

import { element, fill } from '../plan/dom.js';
import { count, sentence, whole } from '../plan/format.js';
import { answerPicks } from './picks.js';

/** @import { Finding } from '../plan/types.js' */
/** @import { MapView } from '../map/view.js' */

const SHOWN = 6;
const ON_THE_MAP = ['user', 'station', 'aircraft', 'sortie', 'gateway'];

/** @param {Finding} finding */
function line({ severity = 'warning', code, text, remedy, subject, place, time_s }) {
  const leads = place || typeof time_s === 'number' || ON_THE_MAP.includes(subject?.kind ?? '');
  const lead = JSON.stringify({ subject: subject && { ...subject, ids: subject.ids.slice(0, 1) }, place, time_s });
  return element(
    'li',
    { className: `hl-${severity}`, 'data-code': code },
    element('span', {}, sentence(text)),
    leads && [' ', element('button', { type: 'button', className: 'hl-pick', 'data-lead': lead }, 'Show on the map')],
    remedy && element('span', { className: 'hl-remedy' }, sentence(remedy)),
  );
}

/** The first few show, and the rest unfold. @param {Finding[]} findings */
export function findingList(findings) {
  const [first, rest] = [findings.slice(0, SHOWN), findings.slice(SHOWN)];
  const more = element('summary', {}, `${whole(rest.length)} more`);
  const folded = rest.length > 0 && element('li', {}, element('details', {}, more, element('ul', {}, rest.map(line))));
  return element('ul', { className: 'hl-findings' }, first.map(line), folded);
}

/** @param {HTMLElement} holder @param {MapView} view */
export function mountFindings(holder, view) {
  const show = () => {
    if (!view.scene) return fill(holder);
    const { status, findings } = view.scene.data;
    const groups = ['fault', 'warning'].map((severity) => {
      const own = findings.filter((finding) => finding.severity === severity);
      return own.length > 0 && [element('h4', {}, count(own.length, severity)), findingList(own)];
    });
    const verdict = element(
      'p',
      { className: 'hl-status', 'data-tone': status.tone },
      element('b', {}, status.title),
      status.detail,
    );
    return fill(holder, verdict, groups);
  };
  holder.classList.add('hl-panel');
  answerPicks(holder, view);
  show();
  return view.on('plan', show);
}
