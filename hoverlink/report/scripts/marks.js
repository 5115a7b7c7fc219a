// The site, the flights and the reader's choice as traces of the map.

const mapLines = (lines, line, more) => ({
  type: 'scatter',
  mode: 'lines',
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
      ncontours: 14,
      connectgaps: false,
      contours: { showlabels: true, labelfont: { size: 10, color: '#7d7358' } },
      line: { color: '#b9b092', width: 0.6 },
    });
  }
  if (areas) traces.push(...mapServedAreas());
  if (shown.buildings) {
    const some = sample(inView.buildings, MAP_LIMITS.buildings);
    notes.push(...thinned(some.length, inView.buildings, 'building'));
    for (const [kind, { fill, stroke }] of Object.entries(BUILDING_LOOKS)) {
      const outlines = some.filter((building) => building.kind === kind).flatMap((building) => building.outlines);
      if (outlines.length) traces.push({ ...mapAreas(outlines, fill, stroke, 0.8), name: kind });
    }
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
  text,
  textfont: { color, size: 11, shadow: '0 0 2px #fff, 0 0 2px #fff, 0 0 2px #fff' },
});

function mapBackhaul(network, strength) {
  const hops = joined(network);
  const widthOf = (station) => 1.5 + Math.round(4 * Math.min(uplinkShare(station), 1));
  const lines = byColour(hops, widthOf).map(([width, group]) =>
    mapLines(group.map(hopOf), { color: tinted(INK, 0.6 * strength), width }, { name: 'backhaul' }),
  );
  // A hop that is short on the screen has no room for its load, which its station then tells on hover.
  const pixelsPerM = byId('map').clientWidth / (map.box[2] - map.box[0]);
  const long = hops.filter((station) => pixelsPerM * longerSide(boxAround(hopOf(station))) > 130);
  const middles = long.map(hopOf).map(([a, b]) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2 + 14 / pixelsPerM]);
  const masts = {
    name: 'gateways',
    ...markers('gateway', allGateways, { symbol: 'hexagon', size: 14, color: INK }),
    mode: 'markers+text',
    text: allGateways.map((row) => `<b>G${row + 1}</b>`),
    textposition: 'top center',
  };
  return [...lines, mapLabels('loads', middles, long.map(uplinkLoad), INK), masts];
}

// The beams and links of some stations, and their routes and tracks unless others are given.
function mapFlights(network, strength, ways = routesTo(network), tracks = sortiesTo(network)) {
  const routeAlpha = Math.min(0.8 * strength, 1) * routeEmphasis(ways);
  const [stationsIn, waysIn] = [new Map(byColour(network, colourOf)), new Map(byColour(ways, sortieColour))];
  const traces = [...new Set([...stationsIn.keys(), ...waysIn.keys()])].flatMap((colour) => {
    const [group, own] = [stationsIn.get(colour) ?? [], waysIn.get(colour) ?? []];
    return [
      shown.beams &&
        mapAreas(posesOf(group).map(beamOutline), tinted(colour, 0.13 * strength), tinted(colour, 0.3 * strength), 0.7),
      shown.links &&
        linksFit(network) &&
        mapLines(group.flatMap(linksOf), { color: tinted(colour, Math.min(0.5 * strength, 1)), width: 0.9 }),
      shown.routes &&
        mapLines(
          own.map((sortie) => onceOver(routeOf(sortie))),
          { color: tinted(colour, routeAlpha), width: shown.flown ? 3 : 1.3, dash: '4px,3px' },
          { name: 'routes' },
        ),
    ];
  });
  if (shown.flown) traces.push(mapLines(tracks.map(trackOf), { color: tinted(INK, routeAlpha), width: 1 }));
  if (shown.routes) {
    const pads = [...aircraftIn(ways), ...idleAircraft];
    const numbered = pads.length <= MAP_LIMITS.labels;
    const trueSize = (7 * byId('map').clientWidth) / (map.box[2] - map.box[0]);
    const padSize = Math.min(Math.max(trueSize, numbered ? 13 : 6), 16);
    // Filled, or the routes would hide the numbers.
    const marker = { symbol: 'square', size: padSize, color: '#fff', line: { color: INK, width: 1.3 }, opacity: Math.min(strength, 1) };
    const labels = {
      mode: 'markers+text',
      text: pads.map(aircraftNumber).map(String),
      textposition: 'middle center',
      textfont: { color: tinted(INK, Math.min(strength, 1)), size: 10, shadow: '0 0 2px #fff, 0 0 2px #fff' },
    };
    traces.push({ name: 'pads', ...markers('aircraft', pads, marker), ...(numbered && labels) });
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
  if (hasChannels) Object.assign(marker, { size: size + 2, symbol: rows.map((user) => CHANNEL_MARKS[stations.colour[servingStation(user)]][0]) });
  return markers('user', rows, marker);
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
    text: rows.map((station) => `<b>${stations.station[station]}</b>${stations.mast[station] ? ' mast' : ''}${isRelay(station) ? ' relay' : hasChannels ? ` ch ${stations.channel[station]}` : ''}`),
    textposition: 'top right',
    textfont: { color: tinted(INK, opacity), size: 11, shadow: '0 0 2px #fff, 0 0 2px #fff' },
  };
  return { ...markers('station', rows, marker), ...(rows.length <= MAP_LIMITS.labels && labels) };
}

const secondPoses = (network) => posesOf(network).filter((pose) => pose >= allStations.length);

function mapPoses(network, size, opacity) {
  const rows = secondPoses(network);
  const marker = { symbol: 'diamond', size: size - 1, opacity, color: '#fff', line: { color: rows.map(poseColour), width: 2 } };
  return { name: 'poses', ...markers('pose', rows, marker) };
}

function mapMovement(rows, strength) {
  return byColour(rows, userColour).map(([colour, group]) =>
    mapLines(group.map(movementRing), { color: tinted(colour, 0.55 * strength), width: 0.8 }, { name: 'movement' }),
  );
}

function mapChoice() {
  const traces = choice.aircraft === null ? [] : mapFlights([], 2, routesOf(choice.aircraft), choice.sorties);
  if (choice.station !== null) {
    const served = sample(
      usersOf[choice.station].filter((user) => users.covered[user]),
      MAP_LIMITS.users,
    );
    traces.push(...mapFlights([choice.station], 2), mapUsers(served, areas ? 4 : 9, 1));
    traces.push(mapPoses([choice.station], 14, 1), mapStations([choice.station], 14, 1));
  }
  if (choice.user !== null) {
    const point = pointOf(users, choice.user);
    traces.push(mapAreas([viewOutline(choice.user)], tinted(INK, 0.08), tinted(INK, 0.5)));
    if (choice.station !== null) traces.push(mapLines([[pointOf(stations, choice.station), point]], { color: INK, width: 2.2 }));
  }
  const ringed = choice.place ?? (choice.user === null ? null : pointOf(users, choice.user));
  const marker = { symbol: 'circle-open', size: 20, color: INK, line: { width: 2.5 } };
  if (ringed) traces.push({ name: 'chosen', ...spots([ringed]), mode: 'markers', marker });
  return traces;
}
