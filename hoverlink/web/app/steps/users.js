// Step 1: who needs service.

import { html, nothing } from '../../lit-html.js';
import { thingList, toolButton } from '../editing/things.js';
import { FORMS, goToTyped } from '../editing/typed.js';
import { sentence } from '../parts/fields.js';
import { fileButton, fileList, readingOptions } from '../parts/files.js';
import { findingList, question } from '../parts/notices.js';
import { hasUsers, problem, state, things } from '../state.js';

const welcome = () => html`<form class="card" @submit=${goToTyped}>
  <h3><label for="first-place">Where is the site?</label></h3>
  <div class="row tight">
    <input id="first-place" name="place" placeholder="46.5191, 6.5668" autocomplete="off" aria-describedby="first-help">
    <button class="primary">Go there</button>
  </div>
  <p class="help" id="first-help">${FORMS} Or drop a file of users on this page.</p>
</form>`;

function understood() {
  const { survey } = state.job;
  if (!survey?.summary) return nothing;
  return html`<section id="understood">
    <h3>How the file was understood</h3>
    <p class="lines">${sentence(survey.summary)}</p>
    ${findingList(survey.warnings)}
    <p class="help">Look at the map too: swapped coordinates can pass unnoticed.</p>
    ${readingOptions(survey.fields)}
  </section>`;
}

export function usersStep() {
  const areaOptions = state.about.site_reading.filter(({ key }) => key === 'area_layer' && key in state.job.options);
  return html`<h2 tabindex="-1">Who needs service?</h2>
    ${question(problem())}
    ${hasUsers() || problem() ? nothing : welcome()}
    <section>
      <h3>Users</h3>
      <p class="lead">People or devices whose places you know.</p>
      <div class="row">${toolButton('Place users', 'user')}${fileButton()}</div>
      ${fileList('survey')}
      ${things('user').length ? nothing : html`<p class="help">CSV, Excel, KML, GPX, GeoJSON, Shapefile or GeoPackage.</p>`}
      ${thingList('user')}
    </section>
    ${understood()}
    <section>
      <h3>Areas</h3>
      <p class="lead">Ground to serve all over, where people move about.</p>
      <div class="row">${toolButton('Draw an area', 'area', 'Polygon')}</div>
      ${fileList('area')} ${thingList('area')} ${readingOptions(areaOptions)}
    </section>`;
}
