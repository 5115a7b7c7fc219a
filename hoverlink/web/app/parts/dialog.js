// The page's one modal dialog.

import { html, nothing, render } from '../../lit-html.js';
import { state, update, watch } from '../state.js';

export const closeDialog = () => update({ dialog: null });

/**
 * @param {string} title
 * @param {() => unknown} body
 * @param {{label: string, run: (form: FormData) => Promise<string | null>}} [action] It answers why not, if it fails.
 */
export function openDialog(title, body, action) {
  let [refusal, working] = ['', false];

  /** @param {SubmitEvent & {target: HTMLFormElement}} event */
  const submit = async (event) => {
    event.preventDefault();
    if (!action || working) return;
    working = true;
    update();
    refusal = (await action.run(new FormData(event.target))) ?? '';
    working = false;
    update(refusal || state.dialog !== dialog ? {} : { dialog: null });
  };
  const dialog = () => html`<form @submit=${submit}>
    <h2 id="dialog-title">${title}</h2>
    ${body()}
    ${refusal ? html`<p class="refusal lines" role="alert">${refusal}</p>` : nothing}
    <div class="row end">
      <button type="button" @click=${closeDialog}>${action ? 'Cancel' : 'Close'}</button>
      ${action ? html`<button class="primary" aria-disabled=${working}>${action.label}</button>` : nothing}
    </div>
  </form>`;
  update({ dialog });
}

/** @param {HTMLDialogElement} element */
export function mountDialog(element) {
  element.addEventListener('close', () => element.open || closeDialog());
  watch(() => {
    if (!state.dialog) element.close();
    render(state.dialog?.() ?? nothing, element);
    if (state.dialog && !element.open) element.showModal();
  });
}
