// The small map on a flight card. It is plain SVG, since a plot for each of thousands of cards would take minutes.

const SKETCH = { width: 240, height: 220, margin: 42, mostUsers: 300 };

// With several routes, beams and users would only hide them.
function sketch(aircraft) {
  const ways = routesOf(aircraft);
  const colour = sortieColour(ways[0]);
  const [beam, served] = ways.length === 1 ? [beamOutline(poseOf(ways[0])), usersOf[stationOf(ways[0])]] : [[], []];
  const box = grown(boxAround([...ways.flatMap(routeOf), ...beam]), 3);
  const scale = Math.min(
    (SKETCH.width - 2 * SKETCH.margin) / (box[2] - box[0]),
    (SKETCH.height - 2 * SKETCH.margin) / (box[3] - box[1]),
  );
  const at = ([x, y]) => [
    SKETCH.width / 2 + scale * (x - (box[0] + box[2]) / 2),
    SKETCH.height / 2 - scale * (y - (box[1] + box[3]) / 2),
  ];
  const path = (lines, look) =>
    drawn('path', {
      d: lines.map((line) => `M${line.map((point) => at(point).map((n) => n.toFixed(1))).join('L')}`).join(''),
      fill: 'none',
      ...look,
    });
  const label = ([x, y], text, anchor = 'middle') => drawn('text', { x, y, 'text-anchor': anchor }, text);

  const around = grown(box, SKETCH.width / scale / 2);
  const near = buildings.filter((building) => overlap(around, building.box));
  const zone = (rings) => rings.filter((ring) => overlap(around, boxAround(ring)));
  const dots = sample(served, SKETCH.mostUsers).map((user) => [pointOf(users, user), pointOf(users, user)]);
  const [pad, endOf] = [at(padOf(aircraft)), (sortie) => at(pointOf(poses, poseOf(sortie)))];
  const padBelow = pad[1] > endOf(ways[0])[1] - 1;
  const named = [...new Map(ways.map((sortie) => [stationOf(sortie), sortie])).values()];
  const barM = [5, 2, 1]
    .map((step) => step * 10 ** Math.floor(Math.log10(90 / scale)))
    .find((length) => length * scale <= 90);
  return drawn(
    'svg',
    {
      viewBox: `0 0 ${SKETCH.width} ${SKETCH.height}`,
      role: 'img',
      'aria-label': `Where aircraft ${aircraftNumber(aircraft)} flies`,
    },
    Object.entries(BUILDING_LOOKS).map(([kind, { fill, stroke }]) =>
      path(near.filter((building) => building.kind === kind).flatMap((building) => building.outlines), { fill, stroke, 'stroke-width': 0.5 }),
    ),
    path(zone(zones.outside), { fill: tinted(plan.uncovered_colour, 0.12), stroke: plan.uncovered_colour }),
    path(zone(zones.inside), { stroke: ALLOWED, 'stroke-width': 2 }),
    path(zone(zones.ceilings), { stroke: CEILING, 'stroke-dasharray': '2 2' }),
    path(beam.length ? [beam] : [], { fill: tinted(colour, 0.18), stroke: tinted(colour, 0.5) }),
    path(ways.map(routeOf).map(onceOver), { stroke: INK, 'stroke-width': 1.5, 'stroke-dasharray': '4 3' }),
    path(dots, { stroke: colour, 'stroke-width': 6, 'stroke-linecap': 'round' }),
    drawn('path', { d: `M${pad}m-7-7h14v14h-14z`, fill: '#fff', stroke: INK, 'stroke-width': 1.5 }),
    ways.map((sortie) => drawn('path', { d: `M${endOf(sortie)}m0-6l6 6-6 6-6-6z`, fill: sortieColour(sortie), stroke: INK })),
    label([pad[0], pad[1] + (padBelow ? 20 : -12)], 'pad'),
    named.map((sortie) => {
      const [x, y] = endOf(sortie);
      return label([x, y + (pad[1] > y - 1 ? -12 : 20)], `S${sorties.station[sortie]}`);
    }),
    drawn('path', { d: `M10 ${SKETCH.height - 14}v5h${barM * scale}v-5`, fill: 'none', stroke: INK }),
    label([14 + barM * scale, SKETCH.height - 8], `${barM} m`, 'start'),
    label([SKETCH.width - 8, 16], 'N ↑', 'end'),
  );
}
