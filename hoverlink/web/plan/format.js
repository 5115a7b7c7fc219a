// Numbers and names as the pages word them.

/** @typedef {number | null | undefined} Figure */

export const whole = new Intl.NumberFormat('en').format;

/** @param {number} number @param {string} noun */
export const count = (number, noun) => `${whole(number)} ${noun}${number === 1 || noun === 'aircraft' ? '' : 's'}`;

/** @param {Figure} value @param {number} digits */
export const fixed = (value, digits, unit = '') =>
  typeof value === 'number' ? `${(+value.toFixed(digits)).toFixed(digits)}${unit}` : '–';

/** @param {Figure} value */
export const metres = (value) => fixed(value, 1, ' m');

/** @param {Figure} value */
export const decibels = (value) => fixed(value, 1, ' dB');

/** @param {Figure} value */
export const degrees = (value, digits = 1) => fixed(value, digits, '°');

/** @param {Figure} value */
export const megabits = (value) =>
  typeof value === 'number' ? `${whole(+value.toFixed(value < 100 ? 2 : 0))} Mbit/s` : '–';

/** A time to allow for, which is never cut short. @param {number} seconds */
export const minutesUp = (seconds) => fixed(Math.ceil(seconds / 6) / 10, 1, ' min');

/** With the hour, as on the crew's sheet. @param {Figure} seconds @returns {string} */
export function clock(seconds) {
  if (typeof seconds !== 'number') return '–';
  const all = Math.round(seconds);
  const two = (/** @type {number} */ part) => String(Math.floor(part) % 60).padStart(2, '0');
  return all < 0 ? `-${clock(-all)}` : `${Math.floor(all / 3600)}:${two(all / 60)}:${two(all)}`;
}

/** A first word that is all in small letters gets a capital, so a setting's name stays as it is. @param {string} text */
export const sentence = (text) => text.replace(/^[a-z](?=[a-z]*[ ,:])/, (letter) => letter.toUpperCase());

/** @param {string} text @param {number} most */
export const shortened = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join('')}…` : text);

/**
 * Short forms that still differ. A long name keeps the part in which it parts from those most like it.
 * @param {string[]} names @param {number} most
 */
export function distinctlyShort(names, most) {
  const sorted = [...names].sort().map((name) => [...name]);
  /** @type {Map<string, string>} */
  const short = new Map();
  /** @type {Map<string, number>} */
  const uses = new Map();
  sorted.forEach((letters, n) => {
    const alike = (/** @type {string[]} */ other = []) => {
      const first = letters.findIndex((letter, k) => letter !== other[k]);
      return first < 0 ? letters.length : first;
    };
    const parts = Math.max(alike(sorted[n - 1]), alike(sorted[n + 1]));
    const from = Math.min(parts - 8, letters.length - (most - 7));
    const isLate = letters.length > most && parts >= most - 1;
    const form = shortened((isLate ? [...letters.slice(0, 6), '…', ...letters.slice(from)] : letters).join(''), most);
    short.set(letters.join(''), form);
    uses.set(form, (uses.get(form) ?? 0) + 1);
  });
  return names.map((name) => {
    const form = short.get(name) ?? name;
    return uses.get(form) === 1 ? form : name;
  });
}
