// The panel beside the map: Find, and all that is known of the chosen user, station, aircraft or gateway.

import { WRONG } from '../map/looks.js';
import { element, fill } from '../plan/dom.js';
import { clock, count, decibels, degrees, fixed, megabits, metres } from '../plan/format.js';
import { linkBudget } from './budget.js';
import { found } from './find.js';
import { answerPicks, pickButton, stationCell, swatch } from './picks.js';
import { linkProfile } from './profile.js';
import { facts, pagedList } from './tables.js';

/** @import { Child } from '../plan/dom.js' */
/** @import { Choice, Scene } from '../plan/scene.js' */
/** @import { MapView } from '../map/view.js' */

/** @param {string} text */
const heading = (text) => element('h4', {}, text);

/** @param {string} text */
const hint = (text) => element('p', { className: 'hl-hint' }, text);

/** @param {string} lead @param {Child} text */
const remark = (lead, text, className = '') => element('p', { className }, element('b', {}, `${lead}: `), text);

/** @param {Scene} scene @param {string} text @param {number} station */
const budgetHeading = (scene, text, station) =>
  heading(scene.poseLetter(station) ? `${text}, at the worse pose` : text);

/** @param {Scene} scene @param {number} station */
const channelOf = (scene, station) => ['Channel', scene.data.stations.channel[station] ?? 'its own'];

/** @param {Scene} scene @param {number} user */
function aboutUser(scene, user) {
  const { users } = scene.data;
  const station = scene.servingStation(user);
  const link = station !== undefined && [
    facts([
      ['Link from', stationCell(scene, station)],
      channelOf(scene, station),
      ['Rate', megabits(users.rate_mbit_per_s[user])],
    ]),
    heading('Profile of the link'),
    linkProfile(scene, user, station),
    budgetHeading(scene, 'Link budget', station),
    ...linkBudget(scene, user),
  ];
  return [
    !users.covered[user] && [
      remark(users.required[user] ? 'Required, and uncovered' : 'Uncovered', users.reason[user], 'hl-bad'),
      remark('To help', users.remedy[user]),
    ],
    scene.whyLost.has(user) && remark('Lost in the flight', `it ${scene.whyLost.get(user)}`, 'hl-bad'),
    link,
    heading('The user'),
    facts([
      ...(scene.shortId(user) === users.id[user] ? [] : [['Id', element('bdi', {}, users.id[user])]]),
      ['Latitude', users.lat[user].toFixed(7)],
      ['Longitude', users.lon[user].toFixed(7)],
      ['Above ground', metres(users.height_m[user])],
      ['View azimuth', degrees(users.view_azimuth_deg[user])],
      ['View elevation', degrees(users.view_elevation_deg[user])],
      ['View half angle', degrees(users.view_half_angle_deg[user])],
      ['Weight', users.weight[user]],
      ['Required', users.required[user] ? 'yes' : 'no'],
    ]),
  ];
}

/** @param {Scene} scene @param {number} station */
function stationFacts(scene, station) {
  const { stations, poses } = scene.data;
  const held = scene.posesOf[station].flatMap((pose) => [
    [
      scene.poseLetter(pose) ? `Pose ${scene.poseLetter(pose)}, above ground` : 'Above ground',
      metres(poses.height_agl_m[pose]),
    ],
    ['Heading, pitch', `${degrees(poses.azimuth_deg[pose])}, ${degrees(poses.elevation_deg[pose], 0)}`],
  ]);
  const access = [channelOf(scene, station), ['Airtime in use', fixed(stations.airtime_percent[station], 0, '%')]];
  const uplink = [
    ['Uplink', `to ${stations.uplink[station]}`],
    ['Its length, with drift', metres(stations.uplink_length_m[station])],
    ['Its load', scene.uplinkLoad(station)],
    ['Hops to the gateway', stations.hops[station] || '–'],
  ];
  return facts([
    ['Placed', stations.name[station] ? 'pinned, as given' : 'by Hoverlink'],
    ['Latitude', poses.lat[station].toFixed(7)],
    ['Longitude', poses.lon[station].toFixed(7)],
    ...held,
    ...(scene.usersOf[station].length ? access : []),
    ...(stations.uplink[station] ? uplink : [['Uplink', scene.gateways.length ? 'none' : 'not planned']]),
  ]);
}

/** @param {Scene} scene @param {number[]} sorties @param {string} column @param {(sortie: number) => Child} cellOf */
function sortieList(scene, sorties, column, cellOf) {
  const { sortie: numbers, start_s: starts } = scene.data.sorties;
  if (!sorties.length) return [hint('It has no sortie.')];
  const table = pagedList(
    ['Sortie', column, 'Start'],
    sorties,
    (row) => [numbers[row], cellOf(row), clock(starts[row])],
    8,
  );
  return [heading(count(sorties.length, 'sortie')), table];
}

/** @param {Scene} scene @param {number} station */
function aboutStation(scene, station) {
  const { users, stations } = scene.data;
  const served = scene.usersOf[station].toSorted((a, b) => (users.snr_db[a] ?? 0) - (users.snr_db[b] ?? 0));
  const cells = (/** @type {number} */ user) => [
    pickButton(scene, { user }),
    metres(users.distance_m[user]),
    decibels(users.snr_db[user]),
  ];
  const flown = sortieList(scene, scene.sortiesTo[station], 'Aircraft', (row) =>
    pickButton(scene, { aircraft: scene.aircraftOf(row) }),
  );
  const links = served.length
    ? [
        heading(`${scene.loadOf(station)}, weakest first`),
        pagedList(['User', 'Distance', 'SNR'], served, cells, 10),
        budgetHeading(scene, 'Budget of its weakest link', station),
        ...linkBudget(scene, served[0]),
      ]
    : hint(scene.isRelay(station) ? scene.relayJob(station) : 'It serves nobody.');
  return [stationFacts(scene, station), !stations.mast[station] && flown, links];
}

/** @param {Scene} scene @param {number} aircraft */
function aboutAircraft(scene, aircraft) {
  const { fleet } = scene.data;
  const pad = facts([
    ['Pad', fleet.pad_suggested[aircraft] ? 'only suggested' : 'as given'],
    ['Latitude', fleet.pad_lat[aircraft].toFixed(7)],
    ['Longitude', fleet.pad_lon[aircraft].toFixed(7)],
  ]);
  return [
    pad,
    sortieList(scene, scene.sortiesOf[aircraft], 'Station', (row) => stationCell(scene, scene.stationOf(row))),
  ];
}

/** @param {Scene} scene @param {number} gateway */
function aboutGateway(scene, gateway) {
  const { gateways, stations } = scene.data;
  const own = scene.stations.filter((station) => stations.uplink[station] === `gateway ${gateway + 1}`);
  return [
    facts([
      ['Above ground', metres(gateways.height_agl_m[gateway])],
      ['Load', megabits(gateways.load_mbit_per_s[gateway])],
    ]),
    own.length > 0 &&
      pagedList(['Uplink from', 'Load'], own, (row) => [stationCell(scene, row), scene.uplinkLoad(row)], 10),
  ];
}

/** @param {Scene} scene */
function overview(scene) {
  const { stations, users, areas } = scene.data;
  const headings = ['Station', areas ? 'Serves' : 'Users', ...(scene.hasChannels ? ['Channel'] : []), 'Weakest'];
  const cells = (/** @type {number} */ station) => [
    stationCell(scene, station),
    scene.shortLoad(station),
    ...(scene.hasChannels ? [stations.channel[station] ?? '–'] : []),
    decibels(stations.weakest_snr_db[station]),
  ];
  const left = scene.uncovered;
  const leftCells = (/** @type {number} */ user) => [
    pickButton(scene, { user }),
    users.required[user] ? 'required' : users.weight[user],
  ];
  return [
    hint('Choose a user on the map for its link budget, or a station for its users.'),
    scene.stations.length > 0 && [
      heading(count(scene.stations.length, 'station')),
      pagedList(headings, scene.stations, cells, 10),
    ],
    left.length > 0 && [
      heading(count(left.length, 'uncovered user')),
      pagedList(['User', 'Weight'], left, leftCells, 6),
    ],
  ];
}

/** A title and a body. @param {Scene} scene @param {Choice} choice @returns {Child[]} */
function about(scene, { user, station, aircraft, gateway = 0 }) {
  if (user !== undefined) {
    const colour = station !== undefined && scene.data.users.covered[user] ? scene.colourOf(station) : WRONG;
    return [
      [swatch(colour), user in scene.surveyed ? 'User ' : 'Cell ', element('bdi', {}, scene.shortId(user))],
      aboutUser(scene, user),
    ];
  }
  if (station !== undefined)
    return [[swatch(scene.colourOf(station)), scene.stationName(station)], aboutStation(scene, station)];
  if (aircraft !== undefined)
    return [`Aircraft ${scene.data.fleet.aircraft[aircraft]}`, aboutAircraft(scene, aircraft)];
  return [`Gateway ${gateway + 1}`, aboutGateway(scene, gateway)];
}

/** Enter again goes to the next match. @param {MapView} view */
function findForm(view) {
  const looks = {
    placeholder: 'User, S2, relay, gateway 1',
    'aria-label': 'Find a user, station, aircraft, sortie or gateway',
  };
  const field = element('input', { type: 'search', name: 'name', autocomplete: 'off', ...looks });
  const outcome = element('output', { className: 'hl-hint' });
  let [last, turn] = ['', 0];
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const matches = view.scene ? found(view.scene, field.value) : [];
    [last, turn] = [field.value, field.value === last ? (turn + 1) % (matches.length || 1) : 0];
    view.select(matches[turn] ?? null, { reveal: true });
    outcome.value = matches.length > 1 ? `Match ${turn + 1} of ${matches.length}. Find again for the next.` : '';
    if (!matches.length && last.trim())
      fill(outcome, element('span', { className: 'hl-bad' }, `Nothing matches “${last}”.`));
  };
  view.on('select', () => outcome.replaceChildren());
  return element(
    'form',
    { className: 'hl-find', role: 'search', onsubmit },
    field,
    element('button', {}, 'Find'),
    outcome,
  );
}

/**
 * @param {HTMLElement} holder @param {MapView} view
 * @param {(choice: Choice) => Child} [linksFor] More to put beside the buttons under the title.
 */
export function mountDetails(holder, view, linksFor) {
  const [title, links] = [element('h3', { tabIndex: -1, 'aria-live': 'polite' }), element('span', {})];
  const buttons = [
    element('button', { type: 'button', onclick: () => view.fitSelection() }, 'Zoom to it'),
    element('button', { type: 'button', onclick: () => view.select(null) }, 'Close'),
  ];
  const head = element('header', {}, title, element('div', {}, buttons, links));
  const [form, body] = [findForm(view), element('div', { className: 'hl-about', tabIndex: -1 })];
  const show = () => {
    const { scene, choice } = view;
    // A button that leads elsewhere goes away with its panel, and the keyboard must not be left nowhere.
    const hadFocus = body.contains(document.activeElement) || (!choice && head.contains(document.activeElement));
    const [name, content] = scene && choice ? about(scene, choice) : [null, scene && overview(scene)];
    [form.hidden, head.hidden] = [!scene, !choice];
    fill(title, name);
    fill(links, choice && linksFor?.(choice));
    fill(body, content);
    if (hadFocus) (choice ? title : body).focus({ preventScroll: true });
  };
  holder.classList.add('hl-panel', 'hl-details');
  fill(holder, form, head, body);
  answerPicks(holder, view);
  show();
  view.on('plan', show);
  view.on('select', () => {
    show();
    holder.scrollTop = 0;
  });
}
