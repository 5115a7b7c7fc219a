// A user's link budget, its margins and its rate.

import { element } from '../plan/dom.js';
import { degrees, fixed, megabits, metres } from '../plan/format.js';
import { pickButton } from './picks.js';
import { facts } from './tables.js';

/** @import { Scene } from '../plan/scene.js' */

/** @param {number} value */
const signed = (value, unit = ' dB') => `${value >= 0.005 ? '+' : ''}${fixed(value, 2, unit)}`;

/** @param {string} name @param {number | null} value @param {string} text */
const margin = (name, value, text) => [name, text, (value ?? 0) < 0 ? 'hl-bad' : ''];

/** Eq. 1 and 2 of the paper, carried from one metre to the link's own length. @param {Scene} scene @param {number} user */
export function linkBudget(scene, user) {
  const { users, budget_at_1_m: terms, margin_db: marginDb, min_snr_db: neededDb, movement_m: movementM } = scene.data;
  const distance = users.distance_m[user] ?? NaN;
  const spreading = terms.path_loss_db + 20 * Math.log10(Math.max(distance, 0.01));
  const [gas, rain] = [terms.gas_loss_db * distance, terms.rain_loss_db * distance];
  const received = terms.power_dbm + terms.gain_db + terms.user_gain_db - spreading - gas - rain;
  const worst = users.worst_interferer[user];
  const budget = facts([
    ['Distance', metres(users.distance_m[user])],
    ['Transmit power', signed(terms.power_dbm, ' dBm')],
    ['Station antenna', signed(terms.gain_db)],
    ['User antenna', signed(terms.user_gain_db)],
    ['Free-space loss', signed(-spreading)],
    ['Oxygen and vapour', signed(-gas)],
    ['Rain', signed(-rain)],
    ['Received', signed(received, ' dBm'), 'hl-total'],
    ['Thermal noise', signed(terms.noise_dbm, ' dBm')],
    ['Noise figure', signed(terms.noise_figure_db)],
    ['SNR', fixed(users.snr_db[user], 2, ' dB'), 'hl-total'],
  ]);
  budget.classList.add('hl-budget');
  return [
    budget,
    element('h4', {}, `Margins at worst hover error${movementM && user in scene.surveyed ? ' and movement' : ''}`),
    facts([
      ['Kept in hand', fixed(marginDb, 2, ' dB')],
      margin(`Over that and ${neededDb} dB`, users.snr_margin_db[user], fixed(users.snr_margin_db[user], 2, ' dB')),
      margin('Inside the beam', users.beam_margin_deg[user], degrees(users.beam_margin_deg[user])),
      margin('Inside the view', users.view_margin_deg[user], degrees(users.view_margin_deg[user])),
    ]),
    element('h4', {}, 'Rate at worst hover error'),
    facts([
      ['Worst interferer', worst === null ? 'none' : pickButton(scene, { station: worst - 1 })],
      ...(worst === null ? [] : [['Its level over the noise', signed(users.worst_interferer_db[user] ?? NaN)]]),
      ['SINR, less the margin', fixed(users.sinr_db[user], 2, ' dB')],
      ['Rate', megabits(users.rate_mbit_per_s[user]), 'hl-total'],
      ['Demand', megabits(users.demand_mbit_per_s[user])],
    ]),
  ];
}
