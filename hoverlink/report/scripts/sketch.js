// The small map on a flight card. It is plain SVG, since a plot for each of thousands of cards would take minutes.

const SKETCH = { width: 340, height: 250, margin: 30, mostUsers: 300 };

// An aircraft of a rota has many routes, and its sketch has no beams or users.
function sketch(craft) {
  const ways = routesOf(craft);
  const [beam, served, colour] = rota ? [[], [], INK] : [beamOutline(craft), usersOf[craft], colourOf(craft)];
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
  const label = ([x, y], text, anchor = 'middle') =>
    drawn(
      'text',
      {
        x,
        y,
        'text-anchor': anchor,
        'font-size': 11,
        fill: INK,
        stroke: '#fff',
        'stroke-width': 3,
        'paint-order': 'stroke',
      },
      text,
    );

  const around = grown(box, SKETCH.width / scale / 2);
  const near = buildings.filter((building) => overlap(around, building.box));
  const zone = (rings) => rings.filter((ring) => overlap(around, boxAround(ring)));
  const dots = sample(served, SKETCH.mostUsers).map((user) => [pointOf(users, user), pointOf(users, user)]);
  const [pad, stationAt] = [at(padOf(craft)), (flight) => at(pointOf(flights, flight))];
  const padBelow = pad[1] > stationAt(ways[0])[1] - 1;
  const named = [...new Map(ways.map((flight) => [stationOf(flight), flight])).values()];
  const barM = [5, 2, 1]
    .map((step) => step * 10 ** Math.floor(Math.log10(90 / scale)))
    .find((length) => length * scale <= 90);
  return drawn(
    'svg',
    {
      viewBox: `0 0 ${SKETCH.width} ${SKETCH.height}`,
      role: 'img',
      'aria-label': `The ${rota ? 'routes' : 'route and beam'} of ${craftName(craft)}`,
    },
    path(
      near.flatMap((building) => building.outlines),
      { fill: '#e3e7ec' },
    ),
    path(zone(zones.outside), { fill: tinted(plan.uncovered_colour, 0.12), stroke: plan.uncovered_colour }),
    path(zone(zones.inside), { stroke: ALLOWED, 'stroke-width': 2 }),
    path(zone(zones.ceilings), { stroke: CEILING, 'stroke-dasharray': '2 2' }),
    path(beam.length ? [beam] : [], { fill: tinted(colour, 0.18), stroke: tinted(colour, 0.5) }),
    path(ways.map(routeOf).map(onceOver), { stroke: INK, 'stroke-width': 1.5, 'stroke-dasharray': '4 3' }),
    path(dots, { stroke: colour, 'stroke-width': 6, 'stroke-linecap': 'round' }),
    drawn('path', { d: `M${pad}m-7-7h14v14h-14z`, fill: '#fff', stroke: INK, 'stroke-width': 1.5 }),
    ways.map((flight) => drawn('path', { d: `M${stationAt(flight)}m0-6l6 6-6 6-6-6z`, fill: flightColour(flight), stroke: INK })),
    label([pad[0], pad[1] + (padBelow ? 20 : -12)], 'pad'),
    named.map((flight) => {
      const [x, y] = stationAt(flight);
      return label([x, y + (pad[1] > y - 1 ? -12 : 20)], rota ? `S${flights.station[flight]}` : 'station');
    }),
    drawn('path', { d: `M10 ${SKETCH.height - 14}v5h${barM * scale}v-5`, fill: 'none', stroke: INK }),
    label([14 + barM * scale, SKETCH.height - 8], `${barM} m`, 'start'),
    label([SKETCH.width - 8, 16], 'N ↑', 'end'),
  );
}
