// From what someone types to a thing in the plan.

/** @import { Scene } from '../plan/scene.js' */
/** @import { Selection } from '../plan/types.js' */

/** "UAV 7" is an aircraft, as it is to `upload`. @type {Record<string, string>} */
const KINDS = {
  '': 'station',
  s: 'station',
  mast: 'station',
  relay: 'station',
  a: 'aircraft',
  uav: 'aircraft',
  pad: 'aircraft',
  g: 'gateway',
};

/**
 * All that match, the best first. An exact id wins, so "7" finds a user of that name before station 7.
 * @param {Scene} scene @param {string} text @returns {Selection[]}
 */
export function found(scene, text) {
  const { users, stations } = scene.data;
  const wanted = text.trim().toLowerCase();
  if (!wanted) return [];
  const [, word = '', number] = wanted.match(/^([a-z]*)[ -]*(\d+)$/) ?? [];
  const numbered = number ? scene.choiceOf({ kind: KINDS[word] ?? word, id: Number(number) }) : null;
  const named = (/** @type {(id: string) => boolean} */ test, rows = scene.users) =>
    rows.filter((user) => test(users.id[user])).map((user) => ({ user }));
  const isOfKind = (/** @type {number} */ row) =>
    (/^relays?$/.test(wanted) && scene.isRelay(row)) ||
    (/^masts?$/.test(wanted) && stations.mast[row]) ||
    (wanted === 'pinned' && stations.name[row]);
  const choices = [
    ...named((id) => id === text.trim()),
    ...named((id) => id.toLowerCase() === wanted),
    ...named((id) => `user ${id.toLowerCase()}` === wanted),
    ...(numbered ? [numbered] : []),
    ...scene.stations
      .filter((row) => isOfKind(row) || stations.name[row].toLowerCase().includes(wanted))
      .map((station) => ({ station })),
    ...(/^gateways?$/.test(wanted) ? scene.gateways.map((gateway) => ({ gateway })) : []),
    ...named((id) => id.toLowerCase().includes(wanted), scene.surveyed),
  ];
  const selections = choices.map((choice) => scene.selectionOf(choice));
  return [...new Map(selections.map((each) => [`${each.kind} ${each.id}`, each])).values()];
}
