// The layers that a plan has, and the key to its signs.

import { drawn, element } from '../plan/dom.js';
import { whole } from '../plan/format.js';
import { patchesOf, signalRange } from './ground.js';
import { ACCENT, CHANNEL_SHAPES, GROUND, INK, SHAPES, SIGNAL, tinted, WRONG } from './looks.js';

/** @import { Scene } from '../plan/scene.js' */
/** @import { Stroke } from './pen.js' */

/** Each is shown unless it is `off`. @param {Scene} scene @returns {Record<string, { label: string, off?: boolean }>} */
export function layersOf(scene) {
  const { site, areas, flown, movement_m: movementM } = scene.data;
  const [hasUsers, hasStations] = [scene.surveyed.length > 0, scene.stations.length > 0];
  const layers = {
    users: hasUsers && { label: 'Users' },
    areas: areas && { label: 'Areas and signal' },
    beams: hasStations && { label: 'Beams and footprints', off: !hasUsers },
    links: hasStations && hasUsers && { label: 'Links' },
    backhaul: scene.gateways.length && { label: 'Backhaul' },
    gateways: scene.gateways.length && { label: 'Gateways' },
    routes: scene.sorties.length && { label: 'Routes' },
    pads: scene.aircraft.length && { label: 'Pads' },
    flown: flown && { label: 'Flown tracks' },
    // Views that are all the open sky would only hide the users.
    views: hasUsers && { label: 'View cones', off: !scene.surveyed.some((user) => scene.hasOwnView(user)) },
    movement: hasUsers && movementM && { label: 'Movement' },
    buildings: site.buildings.length && { label: 'Buildings' },
    zones: site.inside.length + site.outside.length + site.ceilings.length && { label: 'Zones' },
    terrain: site.terrain && { label: 'Relief and contours' },
  };
  return Object.fromEntries(Object.entries(layers).flatMap(([name, layer]) => (layer ? [[name, layer]] : [])));
}

/** @param {string} d @param {Stroke} look */
const path = (d, { fill = 'none', stroke = 'none', width = 1, dashes = [] }) =>
  drawn('path', { d, fill, stroke, 'stroke-width': width, 'stroke-dasharray': dashes.join(' ') });

/** @param {string} shape @param {string} fill */
const sign = (shape, fill, stroke = 'none', radius = 5.5) =>
  drawn('path', {
    d: SHAPES[shape],
    fill,
    stroke,
    'stroke-width': 1.4 / radius,
    transform: `translate(10 7) scale(${radius})`,
  });

/** @param {Stroke} look */
const line = (look) => path('M0 7H20', look);

/** @param {Scene} scene */
function channelSigns({ data: { stations, colours } }) {
  const places = new Map(
    stations.channel.flatMap((channel, row) => (channel ? [[channel, stations.colour[row]]] : [])),
  );
  return [...places]
    .sort(([a], [b]) => a - b)
    .map(([channel, place]) => ({
      label: `User on channel ${channel}`,
      look: sign(CHANNEL_SHAPES[place % CHANNEL_SHAPES.length], colours[place], 'none', 4.5),
    }));
}

/** @param {Scene} scene @param {(layer: string) => boolean} shows */
export function keyOf(scene, shows) {
  const { stations, users, poses, fleet, areas, colours, movement_m: movementM } = scene.data;
  const some = (/** @type {(user: number) => boolean} */ test) => shows('users') && scene.surveyed.some(test);
  const patches = patchesOf(scene);
  const pad = fleet.pad_suggested.includes(true) ? 'Suggested pad' : 'Pad';
  const pinned = scene.stations.some((row) => stations.name[row] && !stations.mast[row]);
  const entries = [
    stations.mast.includes(false) && { label: 'Station', look: sign('diamond', ACCENT) },
    pinned && { label: 'Pinned station', look: [sign('diamond', ACCENT), sign('dot', INK, '#fff', 2.4)] },
    poses.x.length > scene.stations.length && { label: 'Its second pose', look: sign('diamond', '#fff', ACCENT, 4) },
    stations.mast.includes(true) && { label: 'Mast', look: sign('mast', ACCENT) },
    scene.stations.some((row) => scene.isRelay(row)) && {
      label: 'Relay',
      look: sign('diamond', colours[colours.length - 1]),
    },
    ...channelSigns(scene),
    !scene.hasChannels &&
      some((user) => users.covered[user]) && {
        label: 'User, in its station’s colour',
        look: sign('dot', ACCENT, 'none', 4),
      },
    some((user) => users.required[user]) && { label: 'Required user', look: sign('ring', 'none', INK, 6) },
    some((user) => !users.covered[user]) && { label: 'Uncovered', look: sign('cross', WRONG) },
    some((user) => scene.whyLost.has(user)) && { label: 'Lost in the flight', look: sign('ring', 'none', WRONG) },
    shows('beams') && {
      label: 'Beam, as far as its users',
      look: path('M1 7L19 1V13Z', { fill: tinted(ACCENT, 0.22) }),
    },
    shows('routes') && { label: 'Route', look: line({ stroke: ACCENT, width: 1.6, dashes: [5, 3] }) },
    shows('flown') && { label: 'Flown', look: line({ stroke: INK, width: 1.3 }) },
    shows('pads') && { label: pad, look: sign('square', '#fff', INK) },
    shows('gateways') && { label: 'Gateway', look: sign('hexagon', INK, 'none', 6.5) },
    shows('backhaul') && { label: 'Backhaul, wider when fuller', look: line({ stroke: tinted(INK, 0.7), width: 3 }) },
    shows('views') && {
      label: 'View',
      look: path('M3 7L17 2V12Z', { fill: tinted(INK, 0.1), stroke: tinted(INK, 0.3) }),
    },
    shows('movement') && { label: `Within ${movementM} m of a user`, look: sign('ring', 'none', tinted(INK, 0.4), 6) },
    ...Object.entries(GROUND).map(
      ([name, look]) =>
        shows(look.layer) &&
        patches[name].length > 0 && { ...look, look: name === 'contours' ? line(look) : path('M1 2H19V12H1Z', look) },
    ),
  ];
  const items = entries
    .filter((entry) => entry !== false)
    .map(({ label, look }) =>
      element('li', {}, drawn('svg', { viewBox: '0 0 20 14', 'aria-hidden': true }, look), label),
    );
  const range = areas && shows('areas') && signalRange(areas.picture)?.map((value) => whole(Math.round(value)));
  const ramp = element('span', { className: 'hl-ramp', style: `background: linear-gradient(to right, ${SIGNAL})` });
  return element(
    'ul',
    { className: 'hl-key' },
    items,
    range && element('li', {}, range[0], ramp, `${range[1]} ${areas.unit}`),
  );
}
