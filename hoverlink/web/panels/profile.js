// A link from the side, over the ground and the buildings on its way.

import { GROUND, INK } from '../map/looks.js';
import { drawn, element } from '../plan/dom.js';
import { metres } from '../plan/format.js';
import { between, boxAround, least, most, overlap, pointOf, stretchesInside, upTo, valueAt } from '../plan/geometry.js';
import { Plot } from './chart.js';

/** @import { Scene } from '../plan/scene.js' */

const [WIDTH, HEIGHT, SAMPLES] = [310, 180, 60];

/** @param {Scene} scene @param {number} user @param {number} station */
export function linkProfile(scene, user, station) {
  const { site, poses } = scene.data;
  const [from, to] = [scene.userPoints[user], pointOf(poses, station)];
  const lengthM = Math.hypot(to[0] - from[0], to[1] - from[1]);
  const ground = upTo(SAMPLES + 1).map((n) => {
    const [x, y] = between(from, to, n / SAMPLES);
    const altM = site.terrain ? valueAt(site.terrain, x, y) : site.level_alt_m;
    return [(lengthM * n) / SAMPLES, Number.isNaN(altM) ? null : altM];
  });
  const box = boxAround([from, to]);
  const crossed = scene.buildings
    .filter((building) => overlap(box, building.box))
    .flatMap((building) => stretchesInside(from, to, building.rings).map((shares) => ({ building, shares })));

  const heights = [
    from[2],
    to[2],
    ...ground.flatMap(([, altM]) => altM ?? []),
    ...crossed.map(({ building }) => building.roof_alt_m),
  ];
  const [room, ends] = [0.06 * (most(heights) - least(heights)) + 0.5, 0.02 * lengthM + 0.5];
  const floor = least(heights) - room;
  const across = { label: 'metres from the user', range: [-ends, lengthM + ends] };
  const up = { label: site.sea_level_known ? 'm above sea level' : 'height, m', range: [floor, most(heights) + room] };
  const plot = new Plot(WIDTH, HEIGHT, across, up);
  const colour = scene.colourOf(station);
  const known = ground.filter(([, altM]) => altM !== null);
  const marks = [
    crossed.map(({ building, shares }) => {
      const { fill, stroke, label } = GROUND[building.kind];
      const tip = `${label} ${building.name}, ${metres(building.roof_alt_m - building.base_alt_m)} high`;
      return plot.bar(
        shares.map((share) => share * lengthM),
        [floor, building.roof_alt_m],
        { fill, stroke, class: 'hl-roof' },
        tip,
      );
    }),
    plot.line([[0, floor], ...known, [lengthM, floor]], { fill: '#e3dcc8' }),
    plot.line(ground, { stroke: '#8d7f5c', class: 'hl-ground' }),
    plot.line(
      [
        [0, from[2]],
        [lengthM, to[2]],
      ],
      { stroke: colour, 'stroke-width': 2, class: 'hl-link' },
    ),
    plot.dot(0, from[2], { fill: colour, stroke: '#fff' }),
    drawn('path', { d: `M${plot.x(lengthM)} ${plot.y(to[2]) - 6}l6 6-6 6-6-6z`, fill: colour, stroke: INK }),
  ];
  const stepM = site.terrain && (site.terrain.box[2] - site.terrain.box[0]) / (site.terrain.values[0].length - 1);
  const caption = [
    stepM
      ? `The ground is drawn from points ${metres(stepM)} apart.`
      : 'No terrain was given, so the ground is taken as level.',
    !site.has_buildings && ' No buildings were given.',
    site.buildings_left_out > 0 && ' Some buildings are not drawn.',
  ];
  return element('figure', { className: 'hl-profile' }, plot.svg(marks), element('figcaption', {}, caption));
}
