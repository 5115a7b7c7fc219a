// The 3D view of what the map shows.

const SPACE_LIMITS = { users: 3000, stations: 400, views: 400, buildings: 4000 };
const ZONE_WALL_M = 25;
const hasWebGl = Boolean(document.createElement('canvas').getContext('webgl'));

const spaceLines = (lines, color, width, opacity = 1) =>
  ({ type: 'scatter3d', mode: 'lines', hoverinfo: 'skip', ...strokes(lines, 'xyz'), line: { color, width }, opacity });
const spaceSpots = (points, more) => ({ type: 'scatter3d', ...spots(points, 'xyz'), ...more });

function mesh(triangles, color, opacity, lighting = { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 }) {
  const corner = (k) => triangles.map((_, n) => 3 * n + k);
  const faces = { i: corner(0), j: corner(1), k: corner(2) };
  return { type: 'mesh3d', hoverinfo: 'skip', ...spots(triangles.flat(), 'xyz'), ...faces, color, opacity, flatshading: true, lighting, lightposition: { x: -3e4, y: 6e4, z: 1e5 } };
}

const fan = (apex, around) => around.map((point, n) => [apex, point, around.at(n - 1)]);
const band = (low, high) => low.flatMap((point, n) => [[point, low.at(n - 1), high[n]], [low.at(n - 1), high.at(n - 1), high[n]]]);

function viewTriangles(user) {
  const rims = viewRims(user);
  return [...rims.slice(1).flatMap((outer, n) => band(rims[n], outer)), ...fan(pointOf(users, user), rims.at(-1))];
}

function buildingTriangles({ outlines, top, base, roof }) {
  const at = (alt) => ([x, y]) => [x, y, alt];
  const walls = outlines.flatMap((ring) => band(ring.slice(1).map(at(base)), ring.slice(1).map(at(roof))));
  return [...walls, ...upTo(top.length / 8).map((n) => ringPoints(top.slice(8 * n, 8 * n + 6)).map(at(roof)))];
}

// The part of the map to show: all of it, or else as much around its middle or the choice as can be drawn.
function spaceWindow() {
  let box = map.box.map((edge, k) => (k < 2 ? Math.max : Math.min)(edge, site.box[k]));
  if (box[0] >= box[2] || box[1] >= box[3]) box = site.box;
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
  return pointOf(users, allUsers.reduce((a, b) => (distance(b) < distance(a) ? b : a)));
}

// The terrain's samples in a box and just around it.
function groundIn(box) {
  const { x, y, z } = site.terrain;
  const span = (values, low, high) => [Math.max(values.findIndex((value) => value > low) - 1, 0), values.findIndex((value) => value >= high) + 1 || values.length];
  const [columns, rows] = [span(x, box[0], box[2]), span(y, box[1], box[3])];
  return { x: x.slice(...columns), y: y.slice(...rows), z: z.slice(...rows).map((row) => row.slice(...columns)) };
}

function spaceSite(box, inView, floor, top) {
  const traces = [];
  if (shown.terrain) {
    const plain = { highlight: false };
    traces.push({
      type: 'surface', ...groundIn(box), colorscale: GROUND_COLOURS, showscale: false, hoverinfo: 'skip', contours: { x: plain, y: plain, z: plain },
      lighting: { ambient: 0.7, diffuse: 0.4, specular: 0, fresnel: 0 }, lightposition: { x: -6e4, y: 6e4, z: 6e4 },
    });
  }
  if (shown.buildings) traces.push(mesh(inView.buildings.flatMap(buildingTriangles), '#dfe4ea', 1, { ambient: 0.68, diffuse: 0.36, specular: 0, fresnel: 0 }));
  if (shown.zones) {
    for (const [rings, colour] of [[site.outside, plan.uncovered_colour], [site.inside, ALLOWED]]) {
      const at = (alt) => rings.map((ring) => ringPoints(ring).map(([x, y]) => [x, y, alt]));
      const [low, high] = [at(floor), at(top)];
      traces.push(mesh(low.flatMap((ring, n) => band(ring, high[n])), colour, 0.1), spaceLines([...low, ...high], colour, 2));
    }
  }
  return traces;
}

function spaceFlights(fleet, strength) {
  const opacity = Math.min(strength, 1);
  const traces = byColour(fleet, colourOf).flatMap(([colour, group]) => [
    shown.beams && mesh(group.flatMap((uav) => fan(pointOf(uavs, uav), beamRim(uav))), colour, 0.16 * strength),
    shown.links && spaceLines(group.flatMap(linksOf), colour, 1.5, 0.7 * opacity),
    shown.routes && spaceLines(group.map(routeOf), colour, 2.5 * Math.max(strength, 1), opacity),
  ]);
  if (shown.flown) traces.push(spaceLines(fleet.map(trackOf), INK, 1.5, opacity));
  if (shown.routes) {
    const marker = { symbol: 'square-open', size: 4, color: fleet.map(colourOf), opacity };
    traces.push(spaceSpots(fleet.map(padOf), { ...pickable('uav', fleet, padHover), marker }));
  }
  return traces.filter(Boolean);
}

function spaceChoice() {
  const traces = choice.uav === null ? [] : spaceFlights([choice.uav], 2);
  if (choice.user !== null) {
    traces.push(mesh(viewTriangles(choice.user), INK, 0.16));
    if (choice.uav !== null) traces.push(spaceLines([[pointOf(uavs, choice.uav), pointOf(users, choice.user)]], INK, 6));
  }
  return traces;
}

function drawSpace() {
  if (!hasWebGl) {
    byId('space').hidden = byId('space-help').hidden = true;
    byId('space-note').textContent = 'The 3D view needs WebGL, which this browser does not offer. Everything else works, and plan.kml shows the same in Google Earth.';
    return null;
  }
  const { box, inView, cut } = spaceWindow();
  const strength = choice.made ? 0.35 : 1;
  const people = sample(inView.users, SPACE_LIMITS.users);
  const fleet = sample(inView.uavs, 2 * SPACE_LIMITS.stations);
  const ground = site.terrain ? groundIn(box).z.flat().filter((alt) => alt !== null) : [site.level_alt_m];
  const altitudes = [...ground, ...people.map((user) => users.z[user]), ...fleet.flatMap(routeOf).map((point) => point[2]), ...inView.buildings.map(({ roof }) => roof)];
  const floor = altitudes.length ? least(altitudes) : 0;
  const top = Math.max(most(altitudes) + VIEW_CONE_M, floor + ZONE_WALL_M);

  const views = shown.views && people.length <= SPACE_LIMITS.views;
  const marks = (rows, marker) => spaceSpots(rows.map((user) => pointOf(users, user)), { ...pickable('user', rows, userHover), marker: { color: rows.map(userColour), ...marker } });
  const stationMarker = { symbol: 'diamond', size: inView.stations.length > 80 ? 2.5 : 4, color: inView.stations.map(colourOf), line: { color: INK, width: 1 } };
  const traces = [
    ...spaceSite(box, inView, floor, top),
    ...(views ? [mesh(people.flatMap(viewTriangles), '#566475', 0.12 * strength)] : []),
    ...spaceFlights(fleet, strength),
    ...spaceChoice(),
    marks(people.filter((user) => users.covered[user]), { size: people.length > 600 ? 2 : 3.2 }),
    marks(people.filter((user) => !users.covered[user]), { size: 2.6, symbol: 'x' }),
    spaceSpots(inView.stations.map((uav) => pointOf(uavs, uav)), { ...pickable('uav', inView.stations, uavHover), marker: stationMarker }),
  ];
  const thinned = cut || people.length < inView.users.length || fleet.length < inView.uavs.length;
  byId('space-note').textContent = [
    thinned ? `It holds only a part of the map, with ${count(people.length, 'user')}. Move or zoom the map to see the rest.` : '',
    shown.views && !views ? 'Zoom in for view cones.' : '',
    shown.terrain ? `The ground is drawn from points ${metres(longerSide(site.box) / (site.terrain.x.length - 1))} apart or less.` : '',
  ].join(' ').trim();

  const unit = longerSide(box) / 2;
  const wall = (text, range, more) => ({ title: { text }, range, gridcolor: '#dde3ea', zeroline: false, showspikes: false, exponentformat: 'none', nticks: 7, tickfont: { size: 10 }, ...more });
  const scene = {
    xaxis: wall('metres east', [box[0], box[2]]),
    yaxis: wall('metres north', [box[1], box[3]]),
    zaxis: wall(plan.sea_level_known ? 'altitude, m' : 'height, m', [floor - 0.5, top + 0.5], { nticks: 3, showbackground: true, backgroundcolor: '#f4f6f9' }),
    aspectmode: 'manual',
    aspectratio: { x: (box[2] - box[0]) / unit, y: (box[3] - box[1]) / unit, z: (top - floor + 1) / unit },
    camera: { eye: { x: 0.55, y: -1.65, z: 0.95 }, center: { x: 0, y: 0, z: -0.22 } },
    dragmode: 'turntable',
  };
  return plot('space', traces.filter((trace) => trace.x.length), { scene, uirevision: 'kept', margin: { l: 0, r: 0, t: 0, b: 0 } },
    ['tableRotation', 'zoom3d', 'pan3d', 'resetCameraLastSave3d']);
}
