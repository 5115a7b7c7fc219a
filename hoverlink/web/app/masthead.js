// The top of the page: going to a place, undo and redo, whether the work is saved, and the keys.

import { html, nothing } from '../lit-html.js';
import { showAll } from './editing/camera.js';
import { undoCorner } from './editing/drawing.js';
import { removeSelected } from './editing/things.js';
import { goToTyped } from './editing/typed.js';
import { openDialog } from './parts/dialog.js';
import { baseName } from './parts/files.js';
import { step } from './session.js';
import { state, turnTo, update } from './state.js';

const KEYS = [
  ['Tab', 'Go from one control to the next, and to the map'],
  ['Arrows, + and −', 'Move and zoom the map, or move the ring that has the focus. Shift makes the steps finer'],
  ['Space', 'While drawing, set a point or a corner at the cross'],
  ['Enter', 'Finish drawing'],
  ['Backspace', 'Take back a corner'],
  ['Delete', 'Delete what is selected'],
  ['Esc', 'Cancel, or go back'],
  ['Ctrl+Z, Ctrl+Y', 'Undo and redo'],
];

function showHelp() {
  const { folder, job_file, command } = state.about;
  const body = () => html`<h3>Your work</h3>
    <p>Each edit is saved at once in <code>${folder}</code>. In that folder, <code>${command} plan ${job_file} -o plan</code>
      plans the same job.</p>
    <h3>Working offline</h3>
    <p>Before you leave, get the terrain and buildings in the Site step. For a base map, start with
      <code>${command} map --tiles FILE</code>: a PMTiles extract from Protomaps, or your own MBTiles or GeoTIFF.</p>
    <h3>Keys</h3>
    <table>${KEYS.map(([key, effect]) => html`<tr><th scope="row">${key}</th><td>${effect}</td></tr>`)}</table>`;
  openDialog('Help', body);
}

function saving() {
  if (state.unsaved) return state.online ? ['saving', 'Saving…'] : ['unsaved', 'Not saved'];
  return Object.keys(state.refused).length ? ['unsaved', 'A value is not saved'] : ['saved', 'Saved'];
}

export function masthead() {
  const { undo, redo } = state.job;
  const [code, words] = saving();
  return html`<h1>Hoverlink <span title=${state.about.folder}>${baseName(state.about.folder)}</span></h1>
    <form role="search" @submit=${goToTyped}>
      <input id="place" name="place" aria-label="Go to coordinates" placeholder="Go to coordinates" autocomplete="off">
      <button>Go</button>
    </form>
    <button @click=${showAll}>Show the job</button>
    <span id="saved" role="status" data-saved=${code}>${words}</span>
    <button id="undo" ?disabled=${!undo} title=${undo ? `Undo: ${undo}` : nothing} @click=${() => step('undo')}>Undo</button>
    <button id="redo" ?disabled=${!redo} title=${redo ? `Redo: ${redo}` : nothing} @click=${() => step('redo')}>Redo</button>
    <button @click=${showHelp}>Help</button>`;
}

export function outage() {
  if (state.online) return nothing;
  const kept = state.unsaved ? 'Your latest edits are NOT saved; all before them are.' : 'All your edits are saved.';
  return html`<p><strong>Hoverlink is not answering.</strong> ${kept} If it has stopped, run
    <code>${state.about.command} map</code> on this job again, and open the address that it prints.</p>`;
}

/** @param {KeyboardEvent} event */
export function onKey(event) {
  // A field keeps its own keys, and so does a dialog.
  const isTyping = event.target instanceof Element && event.target.matches('input:not([type=checkbox]), textarea');
  if (isTyping || state.dialog) return;
  const chord = event.ctrlKey || event.metaKey ? (event.shiftKey ? 'Shift+' : '') + event.key.toLowerCase() : '';
  if (chord === 'z') undoCorner() || (state.job.undo && step('undo'));
  else if (chord === 'y' || chord === 'Shift+z') state.job.redo && step('redo');
  else if (event.key === 'Delete' && state.selected) removeSelected();
  else if (event.key === 'Escape' && state.message) update({ message: '' });
  else if (event.key === 'Escape') turnTo({ found: null });
  else return;
  event.preventDefault();
}
