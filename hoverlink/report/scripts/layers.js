// The switches above the map, which the 3D view obeys too, and the key under it.

const UNSERVED = '#ff9b4a';
const BUILDING_LOOKS = {
  known: { label: 'Building', fill: '#d9dee5', stroke: '#bcc4cf' },
  assumed: { label: 'Building of assumed height', fill: '#f6f7f9', stroke: '#17222f' },
  slender: { label: 'Wire or mast', fill: '#dcc6ec', stroke: '#6b2f99' },
};
const hasStations = allStations.length > 0;
const LAYERS = [
  { name: 'signal', label: 'Signal', present: Boolean(areas) && hasStations },
  { name: 'beams', label: 'Beams', present: hasStations, off: Boolean(areas) },
  { name: 'links', label: 'Links', present: hasStations && surveyed.length > 0 },
  { name: 'backhaul', label: 'Backhaul', present: allGateways.length > 0 },
  { name: 'routes', label: 'Routes and pads', present: allAircraft.length > 0 },
  { name: 'flown', label: 'Flown tracks', present: Boolean(plan.flown) },
  // Views that are all the open sky would only hide the users.
  { name: 'views', label: 'View cones', present: surveyed.length > 0, off: !allUsers.some(hasOwnView) },
  { name: 'movement', label: 'Movement', present: Boolean(users.moves?.includes(true)) },
  { name: 'buildings', label: 'Buildings', present: buildings.length > 0 },
  { name: 'terrain', label: 'Terrain', present: site.terrain !== null },
  { name: 'zones', label: 'Zones', present: Object.values(zones).some((rings) => rings.length) },
].filter((layer) => layer.present);
const shown = Object.fromEntries(LAYERS.map(({ name, off }) => [name, !off]));

// The routes of a large fleet would drown everything else.
const routeEmphasis = (ways) => (ways.length > 25 ? 0.45 : 1);

const MOST_LINKS = 4000;
const linksFit = (network) => network.reduce((sum, station) => sum + usersOf[station].filter(isSurveyed).length, 0) <= MOST_LINKS;

function setUpLayers(redraw) {
  for (const { name, label } of LAYERS) {
    const box = element('input', { type: 'checkbox', name, checked: shown[name] });
    box.onchange = () => {
      shown[name] = box.checked;
      redraw();
    };
    byId('layers').append(element('label', {}, box, label));
  }
  const red = plan.uncovered_colour;
  const diamond = (fill, stroke = INK, width = 1) => ({ d: 'M9 1L15 7L9 13L3 7Z', fill, stroke, 'stroke-width': width });
  const patch = (fill, stroke, width = 1) => ({ d: 'M1 2H17V12H1Z', fill, stroke, 'stroke-width': width });
  const line = (stroke, width, d = 'M0 7H18') => ({ d, fill: 'none', stroke, 'stroke-width': width });
  const key = [
    [hasStations, 'Station', diamond(ACCENT)],
    [allPoses.length > allStations.length, 'Its second pose', diamond('#fff', ACCENT, 2)],
    [hasStations && !hasChannels && surveyed.length, 'User, in its station’s colour', { ...line(ACCENT, 8, 'M9 7h0'), 'stroke-linecap': 'round' }],
    [surveyed.some((user) => !users.covered[user]), 'Uncovered', line(red, 3, 'M5 3L13 11M13 3L5 11')],
    [areas, 'Area', patch('none', INK, 1.5)],
    [areas?.unserved.length, 'Not served', patch(UNSERVED, 'none')],
    [allStations.some(isRelay), 'Relay', diamond(plan.colours.at(-1))],
    [allGateways.length, 'Gateway', { d: 'M9 1L14.2 4V10L9 13L3.8 10V4Z', fill: INK }],
    [allGateways.length, 'Backhaul, wider when fuller', line(tinted(INK, 0.7), 4)],
    [hasStations, 'Beam', { d: 'M1 7L17 1V13Z', fill: tinted(ACCENT, 0.25) }],
    [allSorties.length, 'Route', { ...line(ACCENT, 2), 'stroke-dasharray': '4 3' }],
    [allAircraft.length, `${fleet.pad_suggested.includes(true) ? 'Suggested pad' : 'Pad'}, with its aircraft’s number`, line(INK, 1.5, 'M4 2H14V12H4Z')],
    [shown.movement, `Within ${plan.movement_m} m of a user`, line(tinted(ACCENT, 0.6), 1, 'M9 1a6 6 0 1 0 .1 0')],
    [plan.flown, 'Flown', line(INK, 1.5)],
    [whyLost.size, 'Lost in the flight', line(red, 2, 'M9 2a5 5 0 1 0 .1 0')],
    [shown.views, 'View', { d: 'M3 7L15 2V12Z', fill: tinted(INK, 0.12), stroke: tinted(INK, 0.35) }],
    ...Object.entries(BUILDING_LOOKS).map(([kind, { label, fill, stroke }]) => [buildings.some((each) => each.kind === kind), label, patch(fill, stroke)]),
    [site.outside.length, 'Keep out', patch(tinted(red, 0.12), red)],
    [site.inside.length, 'Stay inside', patch('none', ALLOWED, 2)],
    [site.ceilings.length, 'Ceiling', { ...patch('none', CEILING), 'stroke-dasharray': '2 2' }],
  ];
  const senders = allStations.filter((station) => stations.channel[station] && !isRelay(station));
  senders.sort((a, b) => stations.channel[a] - stations.channel[b]);
  for (const [colour, network] of byColour(senders, colourOf)) {
    const sign = element('b', { style: `color: ${colour}` }, CHANNEL_MARKS[stations.colour[network[0]]][1]);
    byId('key').append(element('span', {}, sign, ` Channel ${[...new Set(network.map((station) => stations.channel[station]))].join(', ')}`));
  }
  for (const [, label, look] of key.filter(([wanted]) => wanted)) {
    byId('key').append(element('span', {}, drawn('svg', { viewBox: '0 0 18 14' }, drawn('path', look)), label));
  }
}
