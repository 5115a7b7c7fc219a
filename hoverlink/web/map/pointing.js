// What lies under the pointer, and what to say of it.

import { decibels, megabits, metres, shortened } from '../plan/format.js';
import { pointOf } from '../plan/geometry.js';

/** @import { Choice, Scene } from '../plan/scene.js' */
/** @import { Point } from '../plan/types.js' */
/** @import { Pen } from './pen.js' */

const REACH_PX = matchMedia('(any-pointer: coarse)').matches ? 22 : 13;

/**
 * The first of the nearest within reach of a pixel.
 * @template {{ point: Point }} T @param {Pen} pen @param {Iterable<T>} targets @param {number} x @param {number} y
 */
export function nearest(pen, targets, x, y) {
  let [found, gapPx] = [/** @type {T | null} */ (null), REACH_PX];
  for (const target of targets) {
    const pixel = pen.at(target.point);
    const offPx = pixel ? Math.hypot(pixel[0] - x, pixel[1] - y) : Infinity;
    if (offPx < gapPx - 0.5) [found, gapPx] = [target, offPx];
  }
  return found;
}

/** @param {Scene} scene @param {(layer: string) => boolean} shows @returns {Generator<{ point: Point, choice: Choice }>} */
export function* targetsOf(scene, shows) {
  const { poses, gateways, fleet } = scene.data;
  for (const [pose, id] of poses.station.entries()) yield { point: pointOf(poses, pose), choice: { station: id - 1 } };
  if (shows('gateways'))
    for (const gateway of scene.gateways) yield { point: pointOf(gateways, gateway), choice: { gateway } };
  if (shows('pads'))
    for (const aircraft of scene.aircraft) yield { point: pointOf(fleet, aircraft), choice: { aircraft } };
  if (shows('users')) for (const user of scene.surveyed) yield { point: scene.userPoints[user], choice: { user } };
  if (shows('areas'))
    for (const user of scene.users.slice(scene.surveyed.length))
      yield { point: scene.userPoints[user], choice: { user } };
}

/** A name, and a line on it. @param {Scene} scene @param {Choice} choice */
export function tipOf(scene, { user, station, aircraft, gateway = 0 }) {
  const { users, poses, stations, fleet, gateways } = scene.data;
  if (user !== undefined) {
    const link = `Station ${users.station[user]}, ${decibels(users.snr_db[user])}, ${megabits(users.rate_mbit_per_s[user])}`;
    const state = users.covered[user] ? link : shortened(`Uncovered: ${users.reason[user]}`, 120);
    return [`${user in scene.surveyed ? 'User' : 'Cell'} ${scene.shortId(user)}`, state];
  }
  if (station !== undefined) {
    const channel = stations.channel[station] ? `, channel ${stations.channel[station]}` : '';
    return [
      scene.stationName(station),
      `${scene.loadOf(station)}, ${metres(poses.height_agl_m[station])} above ground${channel}`,
    ];
  }
  if (aircraft !== undefined)
    return [`Pad of aircraft ${fleet.aircraft[aircraft]}`, fleet.pad_suggested[aircraft] ? 'Only suggested' : ''];
  return [
    `Gateway ${gateway + 1}`,
    `${megabits(gateways.load_mbit_per_s[gateway])}, ${metres(gateways.height_agl_m[gateway])} above ground`,
  ];
}
