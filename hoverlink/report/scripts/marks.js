// The site, the flights and the reader's choice as traces of the map.

const mapLines = (lines, line, more) => ({
  type: 'scatter',
  mode: 'lines',
  hoverinfo: 'skip',
  ...strokes(lines),
  line: { simplify: false, ...line },
  ...more,
});
const mapAreas = (rings, fillcolor, color, width = 1) =>
  mapLines(rings, { color, width }, { fill: 'toself', fillcolor });

function mapSite(inView, notes) {
  const traces = [];
  if (shown.terrain) {
    traces.push({
      type: 'contour',
      ...site.terrain,
      colorscale: GROUND_COLOURS,
      showscale: false,
      hoverinfo: 'skip',
      ncontours: 14,
      connectgaps: false,
      contours: { showlabels: true, labelfont: { size: 10, color: '#7d7358' } },
      line: { color: '#b9b092', width: 0.6 },
    });
  }
  if (areas) traces.push(...mapServedAreas());
  if (shown.buildings) {
    const some = sample(inView.buildings, MAP_LIMITS.buildings);
    if (some.length < inView.buildings.length)
      notes.push(`${whole(some.length)} of ${count(inView.buildings.length, 'building')}`);
    traces.push(
      mapAreas(
        some.flatMap((building) => building.outlines),
        '#d9dee5',
        '#bcc4cf',
        0.6,
      ),
    );
  }
  if (shown.zones) {
    traces.push(mapAreas(zones.outside, tinted(plan.uncovered_colour, 0.12), plan.uncovered_colour, 1.2));
    traces.push(mapLines(zones.inside, { color: ALLOWED, width: 2 }));
    traces.push(mapLines(zones.ceilings, { color: CEILING, width: 1.5, dash: 'dot' }));
    const named = sample(
      site.ceilings.filter(({ at }) => holds(map.box, ...at)),
      MAP_LIMITS.labels,
    );
    traces.push(mapLabels('ceilings', named.map(({ at }) => at), named.map(({ name }) => name), CEILING));
  }
  return traces;
}

function mapServedAreas() {
  const picture = {
    name: 'signal',
    type: 'heatmap',
    ...areas.picture,
    colorscale: [
      [0, '#e4f1f7'],
      [0.5, '#7cc0c4'],
      [1, '#1f6f8b'],
    ],
    hoverongaps: false,
    hovertemplate: `%{z:,} ${areas.unit}<extra></extra>`,
    colorbar: { title: { text: areas.unit }, orientation: 'h', x: 0, xanchor: 'left', y: 1, len: 0.6, thickness: 8 },
  };
  return [
    ...(shown.signal ? [picture] : []),
    { name: 'unserved', ...mapAreas(areas.unserved.map(ringPoints), UNSERVED, UNSERVED) },
    mapLines(areas.outlines.map(ringPoints), { color: INK, width: 1.5 }, { name: 'areas' }),
  ];
}

const mapLabels = (name, points, text, color) => ({
  name,
  ...spots(points),
  mode: 'text',
  hoverinfo: 'skip',
  text,
  textfont: { color, size: 11, shadow: '0 0 2px #fff, 0 0 2px #fff, 0 0 2px #fff' },
});

function mapBackhaul(fleet, strength) {
  const hops = joined(fleet);
  const widthOf = (uav) => 1.5 + Math.round(4 * Math.min(uplinkShare(uav), 1));
  const lines = byColour(hops, widthOf).map(([width, group]) =>
    mapLines(group.map(hopOf), { color: tinted(INK, 0.6 * strength), width }, { name: 'backhaul' }),
  );
  // A hop that is short on the screen has no room for its load, which its UAV then tells on hover.
  const pixelsPerM = byId('map').clientWidth / (map.box[2] - map.box[0]);
  const long = hops.filter((uav) => pixelsPerM * longerSide(boxAround(hopOf(uav))) > 130);
  const middles = long.map(hopOf).map(([a, b]) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2 + 14 / pixelsPerM]);
  const masts = {
    name: 'gateways',
    ...spots(allGateways.map((row) => pointOf(gateways, row))),
    mode: 'markers+text',
    text: allGateways.map((row) => `<b>G${row + 1}</b>`),
    textposition: 'top center',
    hoverinfo: 'text',
    hovertext: allGateways.map(gatewayHover),
    marker: { symbol: 'hexagon', size: 14, color: INK },
  };
  return [...lines, mapLabels('loads', middles, long.map(uplinkLoad), INK), masts];
}

// The beams and links of some stations, and their routes and tracks unless others are given.
function mapFlights(fleet, strength, ways = routesTo(fleet), tracks = flightsTo(fleet)) {
  const routeAlpha = Math.min(0.8 * strength, 1) * routeEmphasis(ways);
  const [stationsIn, waysIn] = [new Map(byColour(fleet, colourOf)), new Map(byColour(ways, flightColour))];
  const traces = [...waysIn].flatMap(([colour, own]) => {
    const group = stationsIn.get(colour) ?? [];
    return [
      shown.beams &&
        mapAreas(posesOf(group).map(beamOutline), tinted(colour, 0.13 * strength), tinted(colour, 0.3 * strength), 0.7),
      shown.links &&
        linksFit(fleet) &&
        mapLines(group.flatMap(linksOf), { color: tinted(colour, Math.min(0.5 * strength, 1)), width: 0.9 }),
      shown.routes &&
        mapLines(
          own.map((flight) => onceOver(routeOf(flight))),
          { color: tinted(colour, routeAlpha), width: shown.flown ? 3 : 1.3, dash: '4px,3px' },
          { name: 'routes' },
        ),
    ];
  });
  if (shown.flown) traces.push(mapLines(tracks.map(trackOf), { color: tinted(INK, routeAlpha), width: 1 }));
  if (shown.routes) {
    const pads = craftIn(ways);
    const numbered = pads.length <= MAP_LIMITS.labels;
    const trueSize = (7 * byId('map').clientWidth) / (map.box[2] - map.box[0]);
    const padSize = Math.min(Math.max(trueSize, numbered ? 13 : 6), 16);
    const marker = {
      symbol: 'square-open',
      size: padSize,
      color: pads.map(padColour),
      line: { width: 1.3 },
      opacity: Math.min(strength, 1),
      // A rota's routes would hide the numbers.
      ...(rota && { symbol: 'square', color: '#fff', line: { color: INK, width: 1.3 } }),
    };
    const labels = {
      mode: 'markers+text',
      text: pads.map(craftNumber).map(String),
      textposition: 'middle center',
      textfont: { color: tinted(INK, Math.min(strength, 1)), size: 10, shadow: '0 0 2px #fff, 0 0 2px #fff' },
    };
    traces.push({
      name: 'pads',
      ...spots(pads.map(padOf)),
      ...pickable(CRAFT, pads, padHover),
      marker,
      ...(numbered && labels),
    });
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
  if (hasChannels) Object.assign(marker, { size: size + 2, symbol: rows.map((user) => CHANNEL_MARKS[uavs.colour[uavOf(user)]][0]) });
  return { ...spots(rows.map((user) => pointOf(users, user))), ...pickable('user', rows, userHover), marker };
}

function mapStations(rows, size, opacity) {
  const marker = {
    symbol: 'diamond',
    size,
    opacity,
    color: rows.map(colourOf),
    line: { color: INK, width: size > 6 ? 1 : 0.4 },
  };
  const labels = {
    mode: 'markers+text',
    text: rows.map((uav) => `<b>${uavs.uav[uav]}</b>${isRelay(uav) ? ' relay' : hasChannels ? ` ch ${uavs.channel[uav]}` : ''}`),
    textposition: 'top right',
    textfont: { color: tinted(INK, opacity), size: 11, shadow: '0 0 2px #fff, 0 0 2px #fff' },
  };
  return {
    ...spots(rows.map((uav) => pointOf(uavs, uav))),
    ...pickable('uav', rows, uavHover),
    marker,
    ...(rows.length <= MAP_LIMITS.labels && labels),
  };
}

const secondPoses = (fleet) => posesOf(fleet).filter((flight) => flight >= allUavs.length);
const pickablePoses = (poses) => ({ name: 'poses', ...pickable('uav', poses, poseHover), customdata: poses.map(stationOf) });

function mapPoses(fleet, size, opacity) {
  const poses = secondPoses(fleet);
  const marker = { symbol: 'diamond', size: size - 1, opacity, color: '#fff', line: { color: poses.map(flightColour), width: 2 } };
  return { ...spots(poses.map((flight) => pointOf(flights, flight))), ...pickablePoses(poses), marker };
}

function mapMovement(rows, strength) {
  return byColour(rows, userColour).map(([colour, group]) =>
    mapLines(group.map(movementRing), { color: tinted(colour, 0.55 * strength), width: 0.8 }, { name: 'movement' }),
  );
}

function mapChoice() {
  const traces = choice.craft === null ? [] : mapFlights([], 2, routesOf(choice.craft), choice.flights);
  if (choice.uav !== null) {
    const served = sample(
      usersOf[choice.uav].filter((user) => users.covered[user]),
      MAP_LIMITS.users,
    );
    traces.push(...mapFlights([choice.uav], 2), mapUsers(served, areas ? 4 : 9, 1));
    traces.push(mapPoses([choice.uav], 14, 1), mapStations([choice.uav], 14, 1));
  }
  if (choice.user !== null) {
    const point = pointOf(users, choice.user);
    traces.push(mapAreas([viewOutline(choice.user)], tinted(INK, 0.08), tinted(INK, 0.5)));
    if (choice.uav !== null) traces.push(mapLines([[pointOf(uavs, choice.uav), point]], { color: INK, width: 2.2 }));
    traces.push({
      name: 'chosen',
      ...spots([point]),
      mode: 'markers',
      hoverinfo: 'skip',
      marker: { symbol: 'circle-open', size: 20, color: INK, line: { width: 2.5 } },
    });
  }
  return traces;
}
