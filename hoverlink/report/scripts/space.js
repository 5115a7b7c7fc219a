// The 3D view of what the map shows.

const SPACE_LIMITS = { users: 3000, stations: 400, views: 400, buildings: 4000 };
const ZONE_WALL_M = 25;
const hasWebGl = Boolean(document.createElement('canvas').getContext('webgl'));

// The part of the map to show: all of it, or else as much around its middle or the choice as can be drawn.
function spaceWindow() {
  let box = map.box.map((edge, k) => (k < 2 ? Math.max : Math.min)(edge, fullBox[k]));
  if (box[0] >= box[2] || box[1] >= box[3]) box = fullBox;
  const [chosen] = choice.points();
  const [x, y] = chosen && holds(box, ...chosen) ? chosen : nearestUser(box);
  for (let cut = false; ; cut = true) {
    const inView = within(box);
    const fits = ['users', 'stations', 'buildings'].every((kind) => inView[kind].length <= SPACE_LIMITS[kind]);
    if (fits || longerSide(box) < 100) return { box, inView, cut };
    box = box.map((edge, k) => (k % 2 ? y + (edge - y) * 0.8 : x + (edge - x) * 0.8));
  }
}

function nearestUser(box) {
  const [x, y] = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
  const distance = (user) => Math.hypot(users.x[user] - x, users.y[user] - y);
  return pointOf(
    users,
    allUsers.reduce((a, b) => (distance(b) < distance(a) ? b : a)),
  );
}

// The terrain's samples in a box and just around it.
function groundIn(box) {
  const { x, y, z } = site.terrain;
  const below = (values, limit) => values.filter((value) => value < limit).length;
  const span = (values, low, high) => [
    Math.min(Math.max(below(values, low) - 1, 0), values.length - 2),
    Math.max(below(values, high) + 1, 2),
  ];
  const [columns, rows] = [span(x, box[0], box[2]), span(y, box[1], box[3])];
  return { x: x.slice(...columns), y: y.slice(...rows), z: z.slice(...rows).map((row) => row.slice(...columns)) };
}

function spaceSite(box, inView, floor, top) {
  const traces = [];
  if (shown.terrain) {
    const plain = { highlight: false };
    traces.push({
      type: 'surface',
      ...groundIn(box),
      colorscale: GROUND_COLOURS,
      showscale: false,
      contours: { x: plain, y: plain, z: plain },
      lighting: { ambient: 0.7, diffuse: 0.4, specular: 0, fresnel: 0 },
      lightposition: { x: -6e4, y: 6e4, z: 6e4 },
    });
  }
  if (areas && !site.terrain) {
    const lifted = (rings) => rings.map((ring) => ringPoints(ring).map(([x, y]) => [x, y, floor]));
    traces.push(spaceLines([...coloured(lifted(areas.outlines), INK), ...coloured(lifted(areas.unserved), UNSERVED)], 3));
  }
  if (shown.buildings) traces.push(mesh(inView.buildings.flatMap(buildingPieces), 0.55, WALL_SCALE));
  if (shown.zones) {
    const walls = [
      [zones.outside, plan.uncovered_colour],
      [zones.inside, ALLOWED],
    ].flatMap(([rings, colour]) =>
      rings.map((ring) => ({ colour, edges: [floor, top].map((alt) => ring.map(([x, y]) => [x, y, alt])) })),
    );
    traces.push(
      mesh(
        walls.flatMap(({ colour, edges }) => coloured(band(...edges), colour)),
        0.08,
      ),
      spaceLines(
        walls.flatMap(({ colour, edges }) => coloured(edges, colour)),
        2,
      ),
    );
  }
  return traces;
}

function spaceFlights(network, strength, ways = routesTo(network), tracks = sortiesTo(network)) {
  const [opacity, emphasis] = [Math.min(strength, 1), routeEmphasis(ways)];
  const pieces = (rows, shapesOf, colour) => rows.flatMap((row) => coloured(shapesOf(row), colour(row)));
  const beam = (pose) => (isRelay(stationAt(pose)) ? [] : fan(pointOf(poses, pose), beamRim(pose)));
  const routeWidth = (shown.flown ? 4 : 2.5) * Math.max(strength, 1) * emphasis;
  return [
    shown.beams && mesh(pieces(posesOf(network), beam, poseColour), (allPoses.length > allStations.length ? 0.12 : 0.2) * strength),
    shown.links && linksFit(network) && spaceLines(pieces(network, linksOf, colourOf), 1.5, 0.7 * opacity),
    shown.backhaul && spaceLines(coloured(joined(network).map(hopOf), INK), 5, 0.7 * opacity),
    shown.routes && spaceLines(pieces(ways, (sortie) => [routeOf(sortie)], sortieColour), routeWidth, opacity * emphasis),
    shown.flown && spaceLines(coloured(tracks.map(trackOf), INK), 1.5, opacity * emphasis),
  ].filter(Boolean);
}

function spaceChoice() {
  if (choice.aircraft !== null) return spaceFlights([], 2, routesOf(choice.aircraft), choice.sorties);
  const traces = choice.station === null ? [] : spaceFlights([choice.station], 2);
  if (choice.user !== null) {
    const point = pointOf(users, choice.user);
    traces.push(mesh(coloured(viewTriangles(choice.user), INK), 0.16));
    if (choice.station !== null) traces.push(spaceLines(coloured([[pointOf(stations, choice.station), point]], INK), 6));
  }
  return traces;
}

function drawSpace() {
  if (!hasWebGl) {
    byId('space').hidden = byId('space-help').hidden = true;
    byId('space-note').textContent =
      'The 3D view needs WebGL, which this browser does not offer. Everything else works, and plan.kml shows the same in Google Earth.';
    return null;
  }
  const { box, inView, cut } = spaceWindow();
  const strength = choice.made ? 0.35 : 1;
  const people = sample(inView.users, SPACE_LIMITS.users);
  const network = sample(inView.reaching, 2 * SPACE_LIMITS.stations);
  const [pads, others] = [[...aircraftIn(routesTo(network)), ...idleAircraft], secondPoses(network)];
  const ground = site.terrain
    ? groundIn(box)
        .z.flat()
        .filter((alt) => alt !== null)
    : [site.level_alt_m];
  const altitudes = [
    ...ground,
    ...people.map((user) => users.z[user]),
    ...routesTo(network).flatMap(routeOf).map((point) => point[2]),
    ...network.map((station) => stations.z[station]),
    ...gateways.z,
    ...inView.buildings.map(({ roof }) => roof),
  ];
  const floor = altitudes.length ? least(altitudes) : 0;
  const top = Math.max(most(altitudes) + VIEW_CONE_M, floor + ZONE_WALL_M);

  const covered = people.filter((user) => users.covered[user]);
  const uncovered = people.filter((user) => !users.covered[user]);
  const views = shown.views && people.length <= SPACE_LIMITS.views;
  const faded = (colour, station) => (choice.made && station !== choice.station ? paled(colour) : colour);
  const userMarker = { size: people.length > 600 ? 2 : 3.2, color: covered.map((user) => faded(userColour(user), servingStation(user))) };
  const stationMarker = {
    symbol: 'diamond',
    size: inView.stations.length > 80 ? 2.5 : 4,
    color: inView.stations.map((station) => faded(colourOf(station), station)),
    line: { color: INK, width: 1 },
  };
  const traces = [
    ...spaceSite(box, inView, floor, top),
    ...(views ? [mesh(coloured(people.flatMap(viewTriangles), INK), 0.07 * strength)] : []),
    ...spaceFlights(network, strength),
    spaceMarkers('aircraft', shown.routes ? pads : [], { symbol: 'square', size: 2.5, color: INK }),
    spaceMarkers('user', covered, userMarker),
    spaceMarkers('user', uncovered, { size: 6, color: plan.uncovered_colour, line: { color: INK, width: 1 } }),
    spaceMarkers('station', inView.stations, stationMarker),
    spaceMarkers('pose', others, { symbol: 'diamond-open', size: stationMarker.size, color: others.map(poseColour) }),
    spaceMarkers('gateway', shown.backhaul ? allGateways : [], { size: 6, color: INK }),
    ...spaceChoice(),
  ];
  const partial = cut || people.length < inView.users.length || network.length < inView.reaching.length;
  setNote('space-note', [
    partial && `This is only a part of the map, with ${count(people.length, 'user')}. Move or zoom the map to see the rest.`,
    shown.links && !linksFit(network) && 'There are too many links to draw.',
    shown.views && !views && 'Zoom in for view cones.',
    shown.terrain && `The ground is drawn from points ${metres(site.terrain.x[1] - site.terrain.x[0])} apart.`,
  ]);

  // The length that fills the picture, whichever of the scene's sides is the tightest fit.
  const shape = byId('space').clientWidth / byId('space').clientHeight;
  const unit = Math.max((box[2] - box[0]) / Math.min(1.15 * shape, 1.9), (box[3] - box[1]) / 1.5, (top - floor) / 0.9);
  const wall = (text, range, more) => ({
    title: { text },
    range,
    gridcolor: '#dde3ea',
    zeroline: false,
    showspikes: false,
    exponentformat: 'none',
    nticks: 7,
    tickfont: { size: 10 },
    ...more,
  });
  const scene = {
    xaxis: wall('metres east', [box[0], box[2]]),
    yaxis: wall('metres north', [box[1], box[3]]),
    zaxis: wall('', [floor - 0.5, top + 0.5], {
      nticks: 3,
      ticksuffix: ' m',
      showbackground: true,
      backgroundcolor: '#f4f6f9',
    }),
    aspectmode: 'manual',
    aspectratio: { x: (box[2] - box[0]) / unit, y: (box[3] - box[1]) / unit, z: (top - floor + 1) / unit },
    camera: { eye: { x: 0.45, y: -1.6, z: 1.25 }, center: { x: 0.03, y: 0, z: -0.2 } },
    dragmode: 'turntable',
  };
  return plot(
    'space',
    traces,
    { scene, uirevision: 'kept', margin: { l: 0, r: 0, t: 0, b: 0 } },
    ['tableRotation', 'zoom3d', 'pan3d', 'resetCameraLastSave3d'],
  ).then(hoverThroughShapes);
}
