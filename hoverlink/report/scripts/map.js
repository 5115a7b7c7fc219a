// The map. It is SVG, so it needs no WebGL and prints sharply; to stay quick it draws only what is in view.

const MAP_LIMITS = { users: 4000, stations: 1500, detailedUavs: 500, labels: 80, views: 600, buildings: 4000 };
const fullBox = grown(site.extent, 20 + 0.04 * longerSide(site.extent));
const map = { box: fullBox, listeners: [] };

const mapLines = (lines, line, more) => ({ type: 'scatter', mode: 'lines', hoverinfo: 'skip', ...strokes(lines), line: { simplify: false, ...line }, ...more });
const mapAreas = (rings, fillcolor, color, width = 1) => mapLines(rings, { color, width }, { fill: 'toself', fillcolor });

function mapSite(inView, notes) {
  const traces = [];
  if (shown.terrain) {
    traces.push({
      type: 'contour', ...site.terrain, colorscale: GROUND_COLOURS, showscale: false, hoverinfo: 'skip', ncontours: 14, connectgaps: false,
      contours: { showlabels: true, labelfont: { size: 10, color: '#7d7358' } }, line: { color: '#b9b092', width: 0.6 },
    });
  }
  if (shown.buildings) {
    const some = sample(inView.buildings, MAP_LIMITS.buildings);
    if (some.length < inView.buildings.length) notes.push(`${whole(some.length)} of ${count(inView.buildings.length, 'building')}`);
    traces.push(mapAreas(some.flatMap((building) => building.outlines), '#d9dee5', '#bcc4cf', 0.6));
  }
  if (shown.zones) {
    traces.push(mapAreas(zones.outside, tinted(plan.uncovered_colour, 0.12), plan.uncovered_colour, 1.2));
    traces.push(mapLines(zones.inside, { color: ALLOWED, width: 2 }));
  }
  return traces;
}

function mapFlights(fleet, strength) {
  const routeAlpha = Math.min(0.8 * strength, 1) * routeEmphasis(fleet);
  const traces = byColour(fleet, colourOf).flatMap(([colour, group]) => [
    shown.beams && mapAreas(group.map(beamOutline), tinted(colour, 0.13 * strength), tinted(colour, 0.3 * strength), 0.7),
    shown.links && mapLines(group.flatMap(linksOf), { color: tinted(colour, Math.min(0.5 * strength, 1)), width: 0.9 }),
    shown.routes && mapLines(group.map((uav) => onceOver(routeOf(uav))), { color: tinted(colour, routeAlpha), width: shown.flown ? 3 : 1.3, dash: '4px,3px' }),
  ]);
  if (shown.flown) traces.push(mapLines(fleet.map(trackOf), { color: tinted(INK, routeAlpha), width: 1 }));
  if (shown.routes) {
    const padSize = Math.min(Math.max((7 * byId('map').clientWidth) / (map.box[2] - map.box[0]), 6), 16);
    const marker = { symbol: 'square-open', size: padSize, color: fleet.map(colourOf), line: { width: 1.3 }, opacity: Math.min(strength, 1) };
    traces.push({ ...spots(fleet.map(padOf)), ...pickable('uav', fleet, padHover), marker });
  }
  return traces.filter(Boolean);
}

// Without the way back where it retraces the way out, which would fill the gaps between the dashes.
function onceOver(route) {
  const flat = route.filter((point, n) => n === 0 || point[0] !== route[n - 1][0] || point[1] !== route[n - 1][1]);
  const retraced = flat.every((point, n) => point[0] === flat.at(-1 - n)[0] && point[1] === flat.at(-1 - n)[1]);
  return retraced ? flat.slice(0, Math.ceil(flat.length / 2)) : flat;
}

function mapUsers(rows, size, opacity) {
  const marker = { size, opacity, color: rows.map(userColour), line: { color: '#fff', width: size > 5 ? 1 : 0 } };
  return { ...spots(rows.map((user) => pointOf(users, user))), ...pickable('user', rows, userHover), marker };
}

function mapStations(rows, size, opacity) {
  const marker = { symbol: 'diamond', size, opacity, color: rows.map(colourOf), line: { color: INK, width: size > 6 ? 1 : 0.4 } };
  const labels = { mode: 'markers+text', text: rows.map((uav) => `<b>${uavs.uav[uav]}</b>`), textposition: 'top right', textfont: { color: tinted(INK, opacity), size: 11, shadow: '0 0 2px #fff, 0 0 2px #fff' } };
  return { ...spots(rows.map((uav) => pointOf(uavs, uav))), ...pickable('uav', rows, uavHover), marker, ...(rows.length <= MAP_LIMITS.labels && labels) };
}

function mapChoice() {
  const traces = [];
  if (choice.uav !== null) {
    traces.push(...mapFlights([choice.uav], 2), mapUsers(usersOf[choice.uav].filter((user) => users.covered[user]), 9, 1), mapStations([choice.uav], 14, 1));
  }
  if (choice.user !== null) {
    const point = pointOf(users, choice.user);
    traces.push(mapAreas([viewOutline(choice.user)], tinted(INK, 0.08), tinted(INK, 0.5)));
    if (choice.uav !== null) traces.push(mapLines([[pointOf(uavs, choice.uav), point]], { color: INK, width: 2.2 }));
    traces.push({ name: 'chosen', ...spots([point]), mode: 'markers', hoverinfo: 'skip', marker: { symbol: 'circle-open', size: 20, color: INK, line: { width: 2.5 } } });
  }
  return traces;
}

function drawMap() {
  const inView = within(map.box);
  const notes = [];
  const traces = mapSite(inView, notes);
  const strength = choice.made ? 0.4 : 1;
  const covered = sample(inView.users.filter((user) => users.covered[user]), MAP_LIMITS.users);
  const uncovered = sample(inView.users.filter((user) => !users.covered[user]), MAP_LIMITS.users);
  const stations = sample(inView.stations, MAP_LIMITS.stations);
  const drawnUsers = covered.length + uncovered.length;
  if (drawnUsers < inView.users.length) notes.push(`${whole(drawnUsers)} of ${count(inView.users.length, 'user')}`);
  if (stations.length < inView.stations.length) notes.push(`${whole(stations.length)} of ${count(inView.stations.length, 'station')}`);

  if (shown.views && inView.users.length > MAP_LIMITS.views) notes.push('no view cones');
  else if (shown.views) traces.push(mapAreas(inView.users.map(viewOutline), tinted(INK, 0.06 * strength), tinted(INK, 0.22 * strength), 0.6));
  const detailed = inView.uavs.length <= MAP_LIMITS.detailedUavs && inView.users.length <= MAP_LIMITS.users;
  if (detailed) traces.push(...mapFlights(inView.uavs, strength));
  else if (hasFleet) notes.push('no beams, links, routes or pads');

  const crowded = drawnUsers > 600;
  const cross = { symbol: 'x', size: uncovered.length > 300 ? 7 : 12, color: plan.uncovered_colour, line: { color: '#fff', width: uncovered.length > 300 ? 0 : 1 } };
  const ring = { symbol: 'circle-open', size: 13, color: plan.uncovered_colour, line: { width: 2 } };
  traces.push(
    mapUsers(covered, crowded ? 4 : 7, strength),
    mapStations(stations, stations.length > MAP_LIMITS.detailedUavs ? 5 : stations.length > MAP_LIMITS.labels ? 7 : 10, strength),
    ...mapChoice(),
    { name: 'lost', ...spots(covered.filter((user) => whyLost.has(user)).map((user) => pointOf(users, user))), mode: 'markers', hoverinfo: 'skip', marker: ring },
    { name: 'uncovered', ...spots(uncovered.map((user) => pointOf(users, user))), ...pickable('user', uncovered, userHover), marker: cross },
  );
  byId('map-note').textContent = [
    notes.length ? `At this scale the map shows ${notes.join('; ')}. Zoom in for everything.` : '',
    site.buildings_left_out ? `This report leaves out ${count(site.buildings_left_out, 'building')}, the farthest from the plan.` : '',
    site.zones_simplified ? 'The zones’ outlines are simplified.' : '',
  ].join(' ').trim();

  const [west, south, east, north] = map.box;
  const button = (title, icon, click) => ({ name: title, title, icon: Plotly.Icons[icon], click });
  return plot('map', traces.filter((trace) => trace.x.length), {
    xaxis: axis('metres east', { range: [west, east], ticks: '', exponentformat: 'none' }),
    yaxis: axis('metres north', { range: [south, north], ticks: '', exponentformat: 'none', scaleanchor: 'x' }),
    margin: { l: 58, r: 0, t: 0, b: 42 },
    dragmode: 'pan',
    plot_bgcolor: '#fbfcfd',
  }, [
    button('Zoom in', 'zoom_plus', () => zoomMap(0.5)),
    button('Zoom out', 'zoom_minus', () => zoomMap(2)),
    'zoom2d',
    'pan2d',
    button('Show the whole site', 'home', () => showBox(fullBox)),
  ]);
}

// A box widened to the map's own shape, so that what is in the box is what is on the screen.
function mapShaped(box) {
  const shape = (byId('map').clientWidth - 58) / (byId('map').clientHeight - 42);
  const half = Math.max(box[2] - box[0], (box[3] - box[1]) * shape) / 2;
  const [x, y] = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
  return [x - half, y - half / shape, x + half, y + half / shape];
}

function showBox(box) {
  map.box = mapShaped(box);
  for (const listener of map.listeners) listener();
}

function zoomMap(factor, x = (map.box[0] + map.box[2]) / 2, y = (map.box[1] + map.box[3]) / 2) {
  showBox(map.box.map((edge, k) => (k % 2 ? y + (edge - y) * factor : x + (edge - x) * factor)));
}

const showChoice = () => showBox(grown(boxAround(choice.points()), 45));

// After a choice made away from the map.
function revealChoice() {
  const tiny = longerSide(map.box) > 30 * longerSide(grown(boxAround(choice.points()), 45));
  if (tiny || !choice.points().every(([x, y]) => holds(map.box, x, y))) showChoice();
}

async function setUpMap() {
  map.box = mapShaped(fullBox);
  const holder = await drawMap();
  holder.on('plotly_relayout', (change) => {
    if (!Object.keys(change).some((key) => key.includes('range'))) return;
    const [[west, east], [south, north]] = [holder.layout.xaxis.range, holder.layout.yaxis.range];
    showBox([west, south, east, north]);
  });
}
