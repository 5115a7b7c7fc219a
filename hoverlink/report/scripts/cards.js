// Flight cards, one for each aircraft. One shows on the screen; the rest are made only to be printed, a page each.

const CARDS_AT_ONCE = 200;
const CARD_ID_LENGTH = 30;
const CARD_ID_ROOM = 260; // characters that still fit the page

const parametersOf = (aircraft) => Object.fromEntries(fleet.parameters[aircraft].split(' ').map((pair) => pair.split('=')));

function parameterList(aircraft) {
  const rows = Object.entries(parametersOf(aircraft)).flatMap(([name, value]) => {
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

function fenceAdvice(aircraft) {
  const [ceiling, radius] = fleet.fence_room[aircraft];
  const limits = `If FENCE_TYPE selects a ceiling or a circle, FENCE_ALT_MAX must be at least ${ceiling} m and FENCE_RADIUS at least ${radius} m.`;
  if (!fleet.has_fence[aircraft]) return limits;
  const load = 'Upload loads each sortie’s fence; by hand, load its fence file. Keep polygons selected in FENCE_TYPE. ';
  if ('FENCE_ENABLE' in parametersOf(aircraft)) return load + limits;
  const off = ' That is past ArduCopter’s own limits, so the parameter file leaves the fence off. See to them, then set FENCE_ENABLE to 1.';
  return [load + limits, element('b', {}, off)];
}

function failsafeAdvice(aircraft) {
  const hazard = fleet.return_hazard[aircraft];
  if (hazard === null) {
    return (
      'A straight return (RTL) keeps its height, or first climbs to RTL_ALT above the pad if it is lower. From anywhere on the route, ' +
      `that clears the known ground and buildings if RTL_ALT is at least ${metres(fleet.best_return_height_m[aircraft])}. ` +
      'They may stand higher than that, so never descend to it by hand. A return takes no heed of other aircraft.'
    );
  }
  const inFile = parametersOf(aircraft);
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

function networkLine(station) {
  const channel = stations.channel[station] ? `Channel ${stations.channel[station]}. ` : '';
  const uplink = stations.uplink[station] ? `Uplink to ${stations.uplink[station]}. ` : '';
  return element('b', {}, channel + uplink);
}

function servedList(station) {
  if (isRelay(station)) return [`${relayJob(station)} Keep its users’ radio off.`];
  const ids = usersOf[station].filter(isSurveyed).map((user) => shortened(users.id[user], CARD_ID_LENGTH));
  let room = CARD_ID_ROOM;
  const listed = ids.filter((id) => (room -= id.length + 2) >= 0);
  const named = listed.flatMap((id) => [', ', element('bdi', {}, id)]);
  const more = ids.length - listed.length;
  const lead = `${loadOf(station)}, the weakest at ${decibels(stations.weakest_snr_db[station])}${ids.length ? ': ' : ''}`;
  return [element('b', {}, lead), ...named.slice(1), more > 0 ? ` and ${whole(more)} more, in users.csv` : ''];
}

const position = (lat, lon, altitude) => [
  ['Latitude', lat.toFixed(7)],
  ['Longitude', lon.toFixed(7)],
  ...(plan.sea_level_known ? [['Above sea level', metres(altitude)]] : []),
];

// For an aircraft that flies once, and has its station to itself.
function oneSortie(sortie) {
  const [station, pose] = [stationOf(sortie), poseOf(sortie)];
  return {
    mission: `Sortie ${sorties.sortie[sortie]} · ${sorties.mission[sortie]}`,
    stationName: `${stationName(station)}${isRelay(station) ? ', a relay' : ''}`,
    station: facts([
      ...position(poses.lat[pose], poses.lon[pose], poses.alt_m[pose]),
      ['Above the ground', metres(poses.height_agl_m[pose])],
      ['Above the pad', metres(sorties.height_above_pad_m[sortie])],
      ['Highest on the way, above the pad', metres(sorties.highest_above_pad_m[sortie])],
      ['Heading, true', degrees(poses.azimuth_deg[pose])],
      ['Gimbal pitch', degrees(poses.elevation_deg[pose], 0)],
    ]),
    times: facts([
      ['Start the mission', clock(sorties.start_s[sortie])],
      ['On station', clock(sorties.arrive_s[sortie])],
      ['Leaves', clock(sorties.leave_s[sortie])],
      ['Landed', clock(sorties.land_s[sortie])],
      ['Longest flight, in wind', fixed(sorties.longest_flight_s[sortie] / 60, 1, ' min')],
    ]),
    users: [networkLine(station), ...servedList(station)],
  };
}

function sortieCells(sortie) {
  const stacked = (first, ...rest) => [first, ...rest.filter(Boolean).map((text) => element('small', {}, text))];
  const bold = (text) => element('b', {}, text);
  const [old, relief, station] = [relievedBy(sortie), reliefOf.get(sortie), stationOf(sortie)];
  const radios = [isRelay(station) && 'relay', stations.channel[station] && `channel ${stations.channel[station]}`, stations.uplink[station] && `uplink to ${stations.uplink[station]}`];
  return [
    stacked(bold(sorties.sortie[sortie]), sorties.mission[sortie].replace(/.*\/(.*)\.waypoints/, '$1')),
    stacked(bold(clock(sorties.start_s[sortie])), sorties.upload_by_s[sortie] !== null && `upload by ${clock(sorties.upload_by_s[sortie])}`),
    stacked([swatch(colourOf(station)), bold(poseName(poseOf(sortie)))], ...radios).flat(),
    stacked(metres(sorties.height_above_pad_m[sortie]), `highest ${metres(sorties.highest_above_pad_m[sortie])}`, aimOf(poseOf(sortie), 0)),
    old === undefined ? 'at the start' : stacked(handoverWindow(sortie), `from aircraft ${sorties.aircraft[old]}`),
    relief === undefined ? 'at the end' : stacked(handoverWindow(relief), `to aircraft ${sorties.aircraft[relief]}`),
    stacked(clock(sorties.land_s[sortie]), `by ${clock(sorties.land_by_s[sortie])}`),
  ];
}

function turns(aircraft) {
  const own = fleet.sortie_rows[aircraft];
  const headings = ['Sortie, file', 'Start', 'Station, pose', 'Above pad; heading, pitch', 'Switch radios on', 'Switch radios off', 'Landed'];
  const table = list(headings, own.map(sortieCells));
  onEveryPage(table, aircraftName(aircraft));
  return { mission: `${count(own.length, 'sortie')}, each on a fresh battery`, sorties: table, ...(own.length > 1 && { swaps: '' }) };
}

function flying(aircraft) {
  const [first, ...later] = fleet.sortie_rows[aircraft];
  const takesTurns = later.length > 0 || reliefOf.has(first) || relievedBy(first) !== undefined;
  return {
    ...(takesTurns ? turns(aircraft) : oneSortie(first)),
    start: clock(sorties.start_s[first]),
    startName: later.length ? 'First start' : 'Start',
    sketch: sketch(aircraft),
    parameterFile: sorties.mission[first].replace(/.*\/(.*)\.waypoints/, '$1.param'),
    parameters: parameterList(aircraft),
    fence: fenceAdvice(aircraft),
    failsafe: failsafeAdvice(aircraft),
  };
}

function card(aircraft) {
  const suggested = element('p', { className: 'notice caution' }, 'Suggested from the map alone. Inspect it first.');
  const pad = facts(position(fleet.pad_lat[aircraft], fleet.pad_lon[aircraft], fleet.pad_alt_m[aircraft]));
  const fields = {
    name: `${aircraftName(aircraft)} of ${whole(allAircraft.length)}`,
    padName: `Pad ${aircraftNumber(aircraft)}`,
    pad: [pad, fleet.pad_suggested[aircraft] ? suggested : ''],
    ...(fleet.sortie_rows[aircraft].length ? flying(aircraft) : { mission: 'It has no sortie, and stays on the ground.' }),
  };
  const made = byId('card-template').content.firstElementChild.cloneNode(true);
  for (const part of made.querySelectorAll('[data-with]')) if (!(part.dataset.with in fields)) part.remove();
  for (const slot of made.querySelectorAll('[data-field]')) slot.append(...[fields[slot.dataset.field]].flat());
  return made;
}

const aircraftNamedIn = (id) => Math.min(Math.max(Math.round(Number(byId(id).value)) || 1, 1), allAircraft.length) - 1;

function printRange() {
  const ends = [aircraftNamedIn('print-from'), aircraftNamedIn('print-to')];
  return allAircraft.slice(least(ends), most(ends) + 1);
}

// Null when the browser's own Print was used: then the report comes first, and the cards in the range follow.
let cardsAlone = null;

function layOutCards() {
  if (document.body.matches('.crew-only')) return;
  const rows = cardsAlone ?? printRange();
  document.body.classList.toggle('cards-only', cardsAlone !== null);
  byId('printed-cards').replaceChildren(...rows.map(card));
  if (cardsAlone !== null) return;
  drawSchedule(PRINTED_ROWS);
  const part = `Only the cards of aircraft ${aircraftNumber(rows[0])} to ${aircraftNumber(rows.at(-1))} follow. The report on screen prints the others.`;
  if (rows.length < allAircraft.length) byId('printed-cards').prepend(element('p', { className: 'thinned' }, part));
}

function clearCards() {
  cardsAlone = null;
  document.body.classList.remove('cards-only');
  byId('printed-cards').replaceChildren();
  drawSchedule();
}

function setUpCards() {
  const show = () => byId('card').replaceChildren(card(aircraftNamedIn('card-shown')));
  const printAlone = (rows) => {
    cardsAlone = rows;
    window.print();
  };
  byId('card-shown').oninput = show;
  byId('print-one').onclick = () => printAlone([aircraftNamedIn('card-shown')]);
  byId('print-range').onclick = () => printAlone(printRange());
  byId('print-to').value = Math.min(allAircraft.length, CARDS_AT_ONCE);
  if (allAircraft.length > CARDS_AT_ONCE) {
    byId('cards-note').textContent =
      `There are ${count(allAircraft.length, 'card')}. Any range can be printed, but a browser is slow with more than a few hundred pages.`;
  }
  choice.listeners.push(() => {
    if (choice.card === undefined) return;
    byId('card-shown').value = choice.card + 1;
    show();
  });
  addEventListener('beforeprint', layOutCards);
  addEventListener('afterprint', clearCards);
  show();
}
