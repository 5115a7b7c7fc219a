// The small map on a flight card. It is plain SVG, since a real map for each of hundreds of cards would take minutes.

import { GROUND, INK, tinted } from '../map/looks.js';
import { drawn } from '../plan/dom.js';
import { boxAround, grown, overlap, pointOf, pointsIn, roundStep, sample } from '../plan/geometry.js';

/** @import { Scene } from '../plan/scene.js' */
/** @import { Point } from '../plan/types.js' */

const [WIDTH, HEIGHT, MARGIN, MOST_USERS, BAR_PX] = [240, 220, 42, 300, 90];

/** The outlines of the buildings and zones in a box, by their looks. @param {Scene} scene @param {number[]} box */
function groundIn(scene, box) {
  const { outside, inside, ceilings } = scene.data.site;
  const near = scene.buildings.filter((building) => overlap(box, building.box));
  const zones = Object.entries({ outside, inside, ceilings }).map(([kind, polygons]) => ({
    kind,
    rings: polygons
      .flatMap((polygon) => polygon.map((ring) => pointsIn(ring)))
      .filter((ring) => overlap(box, boxAround(ring))),
  }));
  return [...near, ...zones].map(({ kind, rings }) => ({ look: GROUND[kind], rings }));
}

/** With several routes, beams and users would only hide them. @param {Scene} scene @param {number} aircraft */
export function sketch(scene, aircraft) {
  const { sorties, poses, fleet } = scene.data;
  const ways = scene.routesOf[aircraft];
  const station = scene.stationOf(ways[0]);
  const [colour, served] = [scene.colourOf(station), ways.length === 1 ? scene.usersOf[station] : []];
  const beam = served.length ? scene.beamOutline(sorties.pose_row[ways[0]]) : [];
  const box = grown(boxAround([...ways.flatMap((sortie) => scene.tracks[sortie]), ...beam]), 3);
  const scale = Math.min((WIDTH - 2 * MARGIN) / (box[2] - box[0]), (HEIGHT - 2 * MARGIN) / (box[3] - box[1]));
  const at = (/** @type {Point} */ [x, y]) =>
    [WIDTH / 2 + scale * (x - (box[0] + box[2]) / 2), HEIGHT / 2 - scale * (y - (box[1] + box[3]) / 2)].map(
      (px) => +px.toFixed(1),
    );
  const path = (
    /** @type {Point[][]} */ lines,
    /** @type {import('../map/pen.js').Stroke} */ { fill = 'none', stroke, width = 1, dashes = [] },
  ) => {
    const d = lines.map((line) => `M${line.map(at).join('L')}`).join('');
    const look = { fill, 'fill-rule': 'evenodd', stroke, 'stroke-width': width, 'stroke-dasharray': dashes.join(' ') };
    return d && drawn('path', { d, ...look, 'stroke-linecap': 'round' });
  };
  const label = (/** @type {number} */ x, /** @type {number} */ y, /** @type {string} */ text, anchor = 'middle') =>
    drawn('text', { x, y, 'text-anchor': anchor }, text);

  const dots = sample(served, MOST_USERS).map((user) => [scene.userPoints[user], scene.userPoints[user]]);
  const pad = at(pointOf(fleet, aircraft));
  const ends = ways.map((sortie) => ({
    row: scene.stationOf(sortie),
    end: at(pointOf(poses, sorties.pose_row[sortie])),
  }));
  const named = [...new Map(ends.map((each) => [each.row, each])).values()];
  const barM = roundStep(BAR_PX / scale);
  return drawn(
    'svg',
    {
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      role: 'img',
      'aria-label': `Where aircraft ${fleet.aircraft[aircraft]} flies`,
    },
    groundIn(scene, grown(box, WIDTH / scale / 2)).map(({ look, rings }) => path(rings, look)),
    path(beam.length ? [beam] : [], { fill: tinted(colour, 0.18), stroke: tinted(colour, 0.5) }),
    path(
      ways.flatMap((sortie) => scene.routeLines(sortie)),
      { stroke: INK, width: 1.5, dashes: [3, 4] },
    ),
    path(dots, { stroke: colour, width: 6 }),
    drawn('path', { d: `M${pad}m-7-7h14v14h-14z`, fill: '#fff', stroke: INK, 'stroke-width': 1.5 }),
    ends.map(({ row, end }) =>
      drawn('path', { d: `M${end}m0-6l6 6-6 6-6-6z`, fill: scene.colourOf(row), stroke: INK }),
    ),
    label(pad[0], pad[1] + (pad[1] > ends[0].end[1] - 1 ? 20 : -12), 'pad'),
    named.map(({ row, end: [x, y] }) => label(x, y + (pad[1] > y - 1 ? -12 : 20), `S${row + 1}`)),
    drawn('path', { d: `M10 ${HEIGHT - 14}v5h${barM * scale}v-5`, fill: 'none', stroke: INK }),
    label(14 + barM * scale, HEIGHT - 8, `${barM} m`, 'start'),
    label(WIDTH - 8, 16, 'N ↑', 'end'),
  );
}
