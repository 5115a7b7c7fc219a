// The switches above the map, which the 3D view obeys too, and the key under it.

const UNSERVED = '#ff9b4a';
const hasFleet = allUavs.length > 0;
const LAYERS = [
  { name: 'signal', label: 'Signal', present: Boolean(areas) && hasFleet },
  { name: 'beams', label: 'Beams', present: hasFleet, off: Boolean(areas) },
  { name: 'links', label: 'Links', present: hasFleet && surveyed.length > 0 },
  { name: 'backhaul', label: 'Backhaul', present: allGateways.length > 0 },
  { name: 'routes', label: 'Routes and pads', present: hasFleet },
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
const linksFit = (fleet) => fleet.reduce((sum, uav) => sum + usersOf[uav].filter(isSurveyed).length, 0) <= MOST_LINKS;

function setUpLayers(redraw) {
  for (const { name, label } of LAYERS) {
    const box = element('input', { type: 'checkbox', name, checked: shown[name] });
    box.onchange = () => {
      shown[name] = box.checked;
      redraw();
    };
    byId('layers').append(element('label', {}, box, label));
  }
  const patch = 'M1 2H17V12H1Z';
  const key = [
    [hasFleet, 'Station', { d: 'M9 1L15 7L9 13L3 7Z', fill: ACCENT, stroke: INK }],
    [rota?.poses.length > allUavs.length, 'Its second pose', { d: 'M9 1L15 7L9 13L3 7Z', fill: '#fff', stroke: ACCENT, 'stroke-width': 2 }],
    [
      hasFleet && !hasChannels && surveyed.length,
      `User, in its ${UAV}’s colour`,
      { d: 'M9 7h0', stroke: ACCENT, 'stroke-width': 8, 'stroke-linecap': 'round' },
    ],
    [
      surveyed.some((user) => !users.covered[user]),
      'Uncovered',
      { d: 'M5 3L13 11M13 3L5 11', stroke: plan.uncovered_colour, 'stroke-width': 3 },
    ],
    [areas, 'Area', { d: patch, fill: 'none', stroke: INK, 'stroke-width': 1.5 }],
    [areas?.unserved.length, 'Not served', { d: patch, fill: UNSERVED }],
    [allUavs.some(isRelay), 'Relay', { d: 'M9 1L15 7L9 13L3 7Z', fill: plan.colours.at(-1), stroke: INK }],
    [allGateways.length, 'Gateway', { d: 'M9 1L14.2 4V10L9 13L3.8 10V4Z', fill: INK }],
    [allGateways.length, 'Backhaul, wider when fuller', { d: 'M0 7H18', stroke: tinted(INK, 0.7), 'stroke-width': 4 }],
    [hasFleet, 'Beam', { d: 'M1 7L17 1V13Z', fill: tinted(ACCENT, 0.25) }],
    [hasFleet, 'Route', { d: 'M0 7H18', stroke: ACCENT, 'stroke-width': 2, 'stroke-dasharray': '4 3' }],
    [
      hasFleet,
      (flights.pad_suggested.includes(true) ? 'Suggested pad' : 'Pad') + (rota ? ', with its aircraft’s number' : ''),
      { d: 'M4 2H14V12H4Z', fill: 'none', stroke: rota ? INK : ACCENT, 'stroke-width': 1.5 },
    ],
    [shown.movement, `Within ${plan.movement_m} m of a user`, { d: 'M9 1a6 6 0 1 0 .1 0', fill: 'none', stroke: tinted(ACCENT, 0.6) }],
    [plan.flown, 'Flown', { d: 'M0 7H18', stroke: INK, 'stroke-width': 1.5 }],
    [
      whyLost.size,
      'Lost in the flight',
      { d: 'M9 2a5 5 0 1 0 .1 0', fill: 'none', stroke: plan.uncovered_colour, 'stroke-width': 2 },
    ],
    [shown.views, 'View', { d: 'M3 7L15 2V12Z', fill: tinted(INK, 0.12), stroke: tinted(INK, 0.35) }],
    [
      site.outside.length,
      'Keep out',
      { d: patch, fill: tinted(plan.uncovered_colour, 0.12), stroke: plan.uncovered_colour },
    ],
    [site.inside.length, 'Stay inside', { d: patch, fill: 'none', stroke: ALLOWED, 'stroke-width': 2 }],
    [site.ceilings.length, 'Ceiling', { d: patch, fill: 'none', stroke: CEILING, 'stroke-dasharray': '2 2' }],
  ];
  const senders = allUavs.filter((uav) => uavs.channel[uav] && !isRelay(uav));
  senders.sort((a, b) => uavs.channel[a] - uavs.channel[b]);
  for (const [colour, fleet] of byColour(senders, colourOf)) {
    const sign = element('b', { style: `color: ${colour}` }, CHANNEL_MARKS[uavs.colour[fleet[0]]][1]);
    byId('key').append(element('span', {}, sign, ` Channel ${[...new Set(fleet.map((uav) => uavs.channel[uav]))].join(', ')}`));
  }
  for (const [, label, look] of key.filter(([wanted]) => wanted)) {
    byId('key').append(element('span', {}, drawn('svg', { viewBox: '0 0 18 14' }, drawn('path', look)), label));
  }
}
