// How the report's tables name a sortie and its handovers.

import { pickButton, stationCell } from '../panels/picks.js';
import { clock } from '../plan/format.js';

/** @import { Scene } from '../plan/scene.js' */

export const SORTIE_HEADINGS = ['Sortie', 'Aircraft', 'Station'];

/** @param {Scene} scene @param {number} sortie */
export const sortieCells = (scene, sortie) => [
  scene.data.sorties.sortie[sortie],
  pickButton(scene, { aircraft: scene.aircraftOf(sortie) }),
  stationCell(scene, scene.stationOf(sortie)),
];

/** Such as "2A". @param {Scene} scene @param {number} sortie */
export const poseName = (scene, sortie) =>
  `${scene.data.sorties.station[sortie]}${scene.poseLetter(scene.data.sorties.pose_row[sortie])}`;

/** @param {Scene} scene @param {number} sortie */
export const sortieName = (scene, sortie) =>
  `Sortie ${scene.data.sorties.sortie[sortie]}: aircraft ${scene.data.sorties.aircraft[sortie]}, station ${poseName(scene, sortie)}`;

/** The sortie from which one takes its station over. @param {Scene} scene @param {number} sortie */
export const relievedBy = (scene, sortie) => scene.sortieRows.get(scene.data.sorties.relieves_sortie[sortie] ?? -1);

/** The sortie that takes its station over from one. @param {Scene} scene @param {number} sortie */
export const reliefOf = (scene, sortie) =>
  scene.sortiesTo[scene.stationOf(sortie)].find((other) => relievedBy(scene, other) === sortie);

/** @param {Scene} scene @param {number} relief */
export function handoverWindow({ data: { sorties } }, relief) {
  const [fromS, untilS] = [sorties.handover_from_s[relief] ?? 0, sorties.handover_until_s[relief] ?? 0];
  return untilS > fromS ? `${clock(fromS)} to ${clock(untilS)}` : 'NO SURE WINDOW';
}
