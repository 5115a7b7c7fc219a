// Flight cards, one for each aircraft. One shows on the screen; the rest are made only to be printed, a page each.

const CARDS_AT_ONCE = 200;
const CARD_ID_LENGTH = 30;
const CARD_ID_ROOM = 260; // characters that still fit the page

const parametersOf = (craft) =>
  Object.fromEntries(flights.parameters[firstFlight(craft)].split(' ').map((pair) => pair.split('=')));

function parameterList(craft) {
  const rows = Object.entries(parametersOf(craft)).flatMap(([name, value]) => {
    if (!(name in plan.renamed_parameters)) return [[name, value]];
    const [newName, factor] = plan.renamed_parameters[name];
    if (Number(value) === 0) return [[`${name} (4.7: ${newName})`, value]];
    // Those that the file holds are heights.
    return [
      [`${name}, up to 4.6`, `${value} cm`],
      [`${newName}, from 4.7`, `${+(value * factor).toFixed(4)} m`],
    ];
  });
  return facts(rows);
}

function fenceAdvice(craft) {
  const [ceiling, radius] = aircraft.fence_room[craft];
  const limits = `If FENCE_TYPE selects a ceiling or a circle, FENCE_ALT_MAX must be at least ${ceiling} m and FENCE_RADIUS at least ${radius} m.`;
  if (!aircraft.has_fence[craft]) return limits;
  const load = `${rota ? 'Upload loads each sortie’s fence. Keep' : 'Load the fence file, and keep'} polygons selected in FENCE_TYPE. `;
  if ('FENCE_ENABLE' in parametersOf(craft)) return load + limits;
  const off = ' That is past ArduCopter’s own limits, so the parameter file leaves the fence off. See to them, then set FENCE_ENABLE to 1.';
  return [load + limits, element('b', {}, off)];
}

function failsafeAdvice(craft) {
  const hazard = flights.return_hazard[firstFlight(craft)];
  if (hazard === null) {
    const height = metres(flights.best_return_height_m[firstFlight(craft)]);
    return `A straight return (RTL) needs at least ${height} above the pad to clear the known ground and buildings. It takes no heed of other UAVs.`;
  }
  const inFile = parametersOf(craft);
  const settings = (wanted) =>
    Object.entries(plan.failsafe_actions)
      .filter(([name]) => name in inFile === wanted)
      .map(([name, value]) => `${name} to ${value}`)
      .join(', ');
  return [
    element('b', { className: 'bad' }, `Never use RTL: a straight return may ${hazard}. Use SmartRTL. `),
    `The parameter file sets ${settings(true)}. If any of the following is set to a choice with plain RTL in it, change it: ${settings(false)}.`,
  ];
}

function networkLine(uav) {
  const channel = uavs.channel[uav] ? `Channel ${uavs.channel[uav]}. ` : '';
  const uplink = uavs.uplink[uav] ? `Uplink to ${uavs.uplink[uav]}. ` : '';
  return element('b', {}, channel + uplink);
}

function servedList(uav) {
  if (isRelay(uav)) return [`${relayJob(uav)} Keep its users’ radio off.`];
  const ids = usersOf[uav].filter(isSurveyed).map((user) => shortened(users.id[user], CARD_ID_LENGTH));
  let room = CARD_ID_ROOM;
  const listed = ids.filter((id) => (room -= id.length + 2) >= 0);
  const named = listed.flatMap((id) => [', ', element('bdi', {}, id)]);
  const more = ids.length - listed.length;
  const lead = `${loadOf(uav)}, the weakest at ${decibels(uavs.weakest_snr_db[uav])}${ids.length ? ': ' : ''}`;
  return [element('b', {}, lead), ...named.slice(1), more > 0 ? ` and ${whole(more)} more, in users.csv` : ''];
}

const altitude = (values, flight) => (plan.sea_level_known ? [['Above sea level', metres(values[flight])]] : []);
const position = (lat, lon, flight) => [
  ['Latitude', lat[flight].toFixed(7)],
  ['Longitude', lon[flight].toFixed(7)],
];

function oneFlight(uav) {
  return {
    name: `${uavName(uav)} of ${whole(allUavs.length)}${isRelay(uav) ? ', a relay' : ''}`,
    mission: uavs.mission[uav],
    station: facts([
      ...position(uavs.lat, uavs.lon, uav),
      ['Above the pad', metres(uavs.height_above_pad_m[uav])],
      ['Above the ground', metres(uavs.height_agl_m[uav])],
      ...altitude(uavs.alt_m, uav),
      ['Heading, true', degrees(uavs.azimuth_deg[uav])],
      ['Gimbal pitch', degrees(uavs.elevation_deg[uav], 0)],
    ]),
    times: facts([
      ['Start the mission', clock(uavs.start_s[uav])],
      ['On station', clock(uavs.arrive_s[uav])],
      ['Leaves', clock(uavs.leave_s[uav])],
      ['Landed', clock(uavs.land_s[uav])],
      ['Longest flight, in wind', fixed(uavs.longest_flight_s[uav] / 60, 1, ' min')],
    ]),
    users: [networkLine(uav), ...servedList(uav)],
  };
}

function sortieCells(flight) {
  const stacked = (first, ...rest) => [first, ...rest.filter(Boolean).map((text) => element('small', {}, text))];
  const bold = (text) => element('b', {}, text);
  const [old, relief, uav] = [flights.relieves_sortie[flight], reliefOf.get(flight), stationOf(flight)];
  const radios = [isRelay(uav) && 'relay', uavs.channel[uav] && `channel ${uavs.channel[uav]}`, uavs.uplink[uav] && `uplink to ${uavs.uplink[uav]}`];
  const aim = `${degrees(flights.azimuth_deg[flight], 0)}, ${degrees(flights.elevation_deg[flight], 0)}`;
  return [
    stacked(bold(String(flight + 1)), flights.mission[flight].replace(/.*\/(.*)\.waypoints/, '$1')),
    stacked(bold(clock(flights.start_s[flight])), flights.upload_by_s[flight] !== null && `upload by ${clock(flights.upload_by_s[flight])}`),
    stacked([swatch(colourOf(uav)), bold(poseName(flight))], ...radios).flat(),
    stacked(metres(flights.height_above_pad_m[flight]), aim),
    old ? stacked(handoverWindow(flight), `from aircraft ${flights.aircraft[old - 1]}`) : 'at the start',
    relief === undefined ? 'at the end' : stacked(handoverWindow(relief), `to aircraft ${flights.aircraft[relief]}`),
    stacked(clock(flights.land_s[flight]), `by ${clock(flights.land_by_s[flight])}`),
  ];
}

function manyFlights(craft) {
  const own = aircraft.flights[craft];
  const headings = ['Sortie, file', 'Start', 'Station, pose', 'Above pad; heading, pitch', 'Switch radios on', 'Switch radios off', 'Landed'];
  const sorties = list(headings, own.map(sortieCells));
  onEveryPage(sorties, craftName(craft));
  return {
    name: `${craftName(craft)} of ${whole(allCraft.length)}`,
    mission: `${count(own.length, 'sortie')}, each on a fresh battery`,
    sorties,
  };
}

function card(craft) {
  const first = firstFlight(craft);
  const suggested = element('p', { className: 'notice caution' }, 'Suggested from the map alone. Inspect it first.');
  const fields = {
    ...(rota ? manyFlights(craft) : oneFlight(craft)),
    padName: `Pad ${craftNumber(craft)}`,
    parameterFile: flights.mission[first].replace(/.*\/(.*)\.waypoints/, '$1.param'),
    start: clock(flights.start_s[first]),
    pad: [
      facts([...position(flights.pad_lat, flights.pad_lon, first), ...altitude(flights.pad_alt_m, first)]),
      flights.pad_suggested[first] ? suggested : '',
    ],
    sketch: sketch(craft),
    parameters: parameterList(craft),
    fence: fenceAdvice(craft),
    failsafe: failsafeAdvice(craft),
  };
  const made = byId('card-template').content.firstElementChild.cloneNode(true);
  for (const slot of made.querySelectorAll('[data-field]')) slot.append(...[fields[slot.dataset.field]].flat());
  return made;
}

const craftNamedIn = (id) => Math.min(Math.max(Math.round(Number(byId(id).value)) || 1, 1), allCraft.length) - 1;

function printRange() {
  const ends = [craftNamedIn('print-from'), craftNamedIn('print-to')];
  return allCraft.slice(least(ends), most(ends) + 1);
}

// Null when the browser's own Print was used: then the report comes first, and the cards in the range follow.
let cardsAlone = null;

function layOutCards() {
  if (document.body.matches('.crew-only')) return;
  const fleet = cardsAlone ?? printRange();
  document.body.classList.toggle('cards-only', cardsAlone !== null);
  byId('printed-cards').replaceChildren(...fleet.map(card));
  if (cardsAlone !== null) return;
  drawSchedule(PRINTED_ROWS);
  const part = `Only the cards of ${rota ? 'aircraft' : 'UAVs'} ${fleet[0] + 1} to ${fleet.at(-1) + 1} follow. The report on screen prints the others.`;
  if (fleet.length < allCraft.length) byId('printed-cards').prepend(element('p', { className: 'thinned' }, part));
}

function clearCards() {
  cardsAlone = null;
  document.body.classList.remove('cards-only');
  byId('printed-cards').replaceChildren();
  drawSchedule();
}

function setUpCards() {
  const show = () => byId('card').replaceChildren(card(craftNamedIn('card-shown')));
  const printAlone = (fleet) => {
    cardsAlone = fleet;
    window.print();
  };
  byId('card-shown').oninput = show;
  byId('print-one').onclick = () => printAlone([craftNamedIn('card-shown')]);
  byId('print-range').onclick = () => printAlone(printRange());
  byId('print-to').value = Math.min(allCraft.length, CARDS_AT_ONCE);
  if (allCraft.length > CARDS_AT_ONCE) {
    byId('cards-note').textContent =
      `There are ${count(allCraft.length, 'card')}. Any range can be printed, but a browser is slow with more than a few hundred pages.`;
  }
  choice.listeners.push(() => {
    if (choice[CRAFT] === null) return;
    byId('card-shown').value = choice[CRAFT] + 1;
    show();
  });
  addEventListener('beforeprint', layOutCards);
  addEventListener('afterprint', clearCards);
  show();
}
