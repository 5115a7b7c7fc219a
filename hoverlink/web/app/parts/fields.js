// A form's fields, made from the server's description of them.

import { html, nothing } from '../../lit-html.js';
import { save } from '../session.js';
import { state, update } from '../state.js';

/** @import { Field, Value } from '../protocol.js' */
/** @typedef {(value: Value) => Promise<string | null>} Keep Takes a new value, and answers why not if it cannot. */
/** @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Control */

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {string} text */
export const sentence = (text) => capital(text) + (/[.?!]$|^$/.test(text) ? '' : '.');

/** A comma could mark decimals or thousands, so it is never guessed at. @param {string} text */
export function number(text) {
  const plain = text.trim().replace('−', '-');
  if (!/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?$/i.test(plain)) {
    throw new RangeError(`“${text.slice(0, 40)}” is not a plain number. Write it with a point and no unit, as in 1.5`);
  }
  return Number(plain);
}

/** @param {Field} field @param {Control} control @returns {Value} */
function typedInto(field, control) {
  if (control instanceof HTMLInputElement && field.type === 'switch') return control.checked;
  const text = control.value.trim();
  if (!text) return null;
  if (field.type === 'number') return /^(inf|no limit)$/i.test(text) ? 'inf' : number(text);
  if (field.type === 'pairs')
    return text.split(/\n+/).map((line) =>
      line
        .trim()
        .split(/[,;\s]+/)
        .map(number),
    );
  return text;
}

/** @param {Value | undefined} value */
function written(value) {
  if (Array.isArray(value)) return value.map((pair) => pair.join(', ')).join('\n');
  return value === 'inf' ? 'no limit' : String(value ?? '');
}

/** The help is written for a settings file, where a switch is true or false and pairs have brackets. @param {Field} field */
function helpOf({ type, help }) {
  if (type === 'switch') return help.replace(/\btrue\b/, 'on').replace(/\bfalse\b/, 'off');
  if (type === 'pairs') return help.replace(/\[\[(.+), (.+)\], \.\.\.\]/, '$1 and $2, one pair to a line');
  return help.replace(/; inf for no limit/, ', or “no limit”').replace(/\binf\b/, '“no limit”');
}

/**
 * @param {Field} field
 * @param {Value | undefined} value
 * @param {Keep} keep
 */
export function input(field, value, keep, form = 'field') {
  const id = `${form}-${field.key}`;
  const refusal = state.refused[id];

  /** @param {() => Value} read */
  const offer = async (read) => {
    let why;
    try {
      why = await keep(read());
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      why = error.message;
    }
    const { [id]: _, ...others } = state.refused;
    update({ refused: why ? { ...others, [id]: why } : others });
  };
  /** @param {{target: Control}} event */
  const changed = ({ target }) => offer(() => typedInto(field, target));

  const suggestions = (field.suggested ?? []).map(
    (each) =>
      html`<button class="chip" @click=${() => offer(() => each)}>Use ${each === true ? 'this' : each}</button>`,
  );
  return html`<div class="field ${field.type}">
    <label for=${id}>${field.label}</label>
    ${control(field, value, id, changed)}
    <p class="help" id="${id}-help">
      ${sentence(helpOf(field))}
      ${refusal ? html`<strong class="refusal" role="alert">Not saved. ${sentence(refusal)}</strong>` : nothing}
    </p>
    ${suggestions.length ? html`<div class="row">${suggestions}</div>` : nothing}
  </div>`;
}

/** @param {Field} field @param {Value | undefined} value @param {string} id @param {unknown} changed */
function control(field, value, id, changed) {
  const [help, invalid] = [`${id}-help`, id in state.refused];
  const standing = value ?? field.default;
  if (field.type === 'switch') {
    return html`<input type="checkbox" id=${id} aria-describedby=${help} .checked=${Boolean(standing)} @change=${changed}>`;
  }
  if (field.type === 'choice') {
    const choices = [...(field.default ? [] : ['']), ...(field.choices ?? [])];
    return html`<select id=${id} aria-describedby=${help} aria-invalid=${invalid} @change=${changed}>
      ${choices.map((each) => html`<option value=${each} .selected=${each === (standing ?? '')}>${each || 'not given'}</option>`)}
    </select>`;
  }
  if (field.type === 'pairs' || field.type === 'lines') {
    return html`<textarea id=${id} rows="4" aria-describedby=${help} aria-invalid=${invalid} spellcheck="false"
      .value=${written(value)} @change=${changed}></textarea>`;
  }
  return html`<span class="entry">
    <input id=${id} aria-describedby="${id}-unit ${help}" aria-invalid=${invalid} autocomplete="off" spellcheck="false"
      placeholder=${written(field.default)} .value=${written(value)} @change=${changed}>
    <span class="unit" id="${id}-unit">${field.unit}</span>
  </span>`;
}

/** Fields for the job's own keys, or for its settings. @param {'options' | 'settings'} op @param {Field[]} fields */
export function form(op, fields, name = 'field') {
  /** @type {(key: string) => Keep} */
  const keep = (key) => (value) => save([{ op, values: { [key]: value } }]);
  return fields.map((field) => input(field, state.job[op][field.key], keep(field.key), name));
}
