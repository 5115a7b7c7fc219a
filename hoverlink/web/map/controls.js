// The buttons, notes and credits that lie on the map.

import { drawn, element, fill } from '../plan/dom.js';
import { clock, count } from '../plan/format.js';
import { keyOf } from './key.js';

/** @import { MapView } from './view.js' */

const ICONS = {
  closer: 'M10 4v12M4 10h12',
  farther: 'M4 10h12',
  whole: 'M3 8V3h5M12 3h5v5M17 12v5h-5M8 17H3v-5',
  layers: 'M10 3l8 4.5-8 4.5-8-4.5zM2 12l8 4.5 8-4.5',
};

/** @param {string} d */
const icon = (d) => drawn('svg', { viewBox: '0 0 20 20', 'aria-hidden': true }, drawn('path', { d }));

/** @param {string} title @param {Node | string} face @param {() => void} onclick */
const button = (title, face, onclick) =>
  element('button', { type: 'button', title, 'aria-label': title, onclick }, face);

/** Why the ground is plain, and what to do about it. @param {MapView} view */
function plainGround({ basemap, gl, scene, inPage }) {
  const code = (/** @type {string} */ text) => element('code', {}, text);
  const files = 'a PMTiles, MBTiles or GeoTIFF file of the site';
  if (!gl)
    return [
      'This browser has no WebGL, so there is no base map and no 3D. Turn on its graphics acceleration, or try another.',
    ];
  if (scene?.data.is_placed === false) return ['No base map reaches so near the pole.'];
  if (basemap?.problem) return [`${basemap.problem}.`];
  if (basemap?.kind === 'file')
    return [
      `${basemap.name} has nothing for this place at this zoom, or cannot be read. Give `,
      code('--tiles'),
      ` ${files}.`,
    ];
  if (inPage)
    return ['To add one, give ', code('--tiles FILE'), ` to the command that wrote this page, with ${files}.`];
  return [
    `OpenFreeMap cannot be reached. To be ready with no network, get ${files} while you have one, and start with `,
    code('--tiles FILE'),
    '. ',
    code('pmtiles extract'),
    ' cuts one from a build at maps.protomaps.com/builds.',
  ];
}

/** What the picture could be taken to show, and does not. @param {MapView} view @param {string[]} leftOut */
function cautions({ scene, base, camera, shows }, leftOut) {
  const site = scene?.data.site;
  return [
    leftOut.length && `Zoom in for ${leftOut.join('; ')}.`,
    site &&
      ['file', 'online'].includes(base) &&
      (site.has_buildings
        ? 'The plan avoids only the buildings that it was given, not the base map’s.'
        : 'The plan was given no buildings, and does not avoid those on the base map.'),
    site?.buildings_left_out &&
      `${count(site.buildings_left_out, 'building')}, the farthest from the plan, are not drawn.`,
    camera.isTilted() &&
      (shows('buildings') || site?.terrain) &&
      'What lies behind a building or a hill shows through it.',
    site?.zones_simplified && 'The zones’ outlines are simplified.',
  ].filter((text) => typeof text === 'string');
}

export class Controls {
  #switches = element('div', { className: 'hl-switches', role: 'group', 'aria-label': 'Layers' });
  #key = element('div', {});
  #plain = element('details', { className: 'hl-plain' });
  #cautions = element('p', { className: 'hl-cautions', hidden: true });
  #credit = element('p', { className: 'hl-credit' });
  #tip = element('p', { className: 'hl-tip', hidden: true });

  /** @param {MapView} view @param {HTMLElement} holder */
  constructor(view, holder) {
    this.view = view;
    const tilt = button('Tilt into 3D', '3D', () => view.tilt(!view.camera.isTilted()));
    Object.assign(tilt, { ariaPressed: 'false', hidden: !view.gl });
    view.on('tilt', (isOn) => Object.assign(tilt, { ariaPressed: String(isOn) }));
    const sheet = element('div', { className: 'hl-sheet' }, this.#switches, !view.inPage && this.#key);
    const opener = element('summary', { title: 'Layers and key', 'aria-label': 'Layers and key' }, icon(ICONS.layers));
    this.layers = element('details', { className: 'hl-layers', hidden: true }, opener, sheet);
    this.layers.onkeydown = ({ key }) => {
      if (key !== 'Escape') return;
      this.layers.open = false;
      opener.focus();
    };
    const buttons = [
      button('Zoom in', icon(ICONS.closer), () => view.camera.zoomBy(1)),
      button('Zoom out', icon(ICONS.farther), () => view.camera.zoomBy(-1)),
      button('Show the whole site', icon(ICONS.whole), () => view.fit()),
    ];
    holder.append(
      element('div', { className: 'hl-buttons' }, buttons, tilt, this.layers),
      element('div', { className: 'hl-notes' }, this.#plain, this.#cautions),
      this.#credit,
      this.#tip,
    );
    view.on('base', () => this.showBase());
    view.on('layers', () => this.#showLayers());
  }

  showBase() {
    const { base, basemap } = this.view;
    this.#plain.hidden = base !== 'plain';
    fill(this.#plain, element('summary', {}, 'Plain ground, with no base map'), plainGround(this.view));
    this.#credit.textContent = base === 'plain' ? '' : (basemap?.credit ?? '');
  }

  #showLayers() {
    const { view } = this;
    const names = Object.keys(view.layers);
    const boxes = () => [...this.#switches.querySelectorAll('input')];
    // The same switches stay, and so does the keyboard's place among them.
    if (String(boxes().map((box) => box.name)) !== String(names)) {
      const box = (/** @type {string} */ name) =>
        element('input', { type: 'checkbox', name, onchange: () => view.setLayer(name, !view.shows(name)) });
      fill(
        this.#switches,
        names.map((name) => element('label', {}, box(name), view.layers[name].label)),
      );
    }
    for (const box of boxes()) box.checked = view.shows(box.name);
    this.layers.hidden = !view.scene;
    if (!view.inPage) fill(this.#key, view.scene && keyOf(view.scene, view.shows));
  }

  /** @param {string[]} leftOut */
  showCautions(leftOut) {
    const text = cautions(this.view, leftOut).join(' ');
    if (text !== this.#cautions.textContent) Object.assign(this.#cautions, { textContent: text, hidden: !text });
  }

  /** The notes and the credit, for a picture of the map. */
  get words() {
    return [
      this.view.time === null ? '' : `At ${clock(this.view.time)}`,
      this.#plain.hidden ? '' : 'Plain ground, with no base map.',
      this.#cautions.textContent,
      this.#credit.textContent,
    ];
  }

  /** @param {string[] | null} lines @param {number} x @param {number} y */
  showTip(lines, x = 0, y = 0) {
    const tip = this.#tip;
    tip.hidden = !lines;
    if (!lines) return;
    fill(tip, element('b', {}, lines[0]), lines[1]);
    const left = Math.max(Math.min(x + 14, (tip.parentElement?.clientWidth ?? 0) - tip.offsetWidth - 4), 4);
    tip.style.translate = `${left}px ${y < tip.offsetHeight + 14 ? y + 18 : y - tip.offsetHeight - 10}px`;
  }
}
