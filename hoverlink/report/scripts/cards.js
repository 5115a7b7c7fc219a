// Flight cards, one for each aircraft. One shows on the screen; the rest are made only to be printed, a page each.

const CARDS_AT_ONCE = 200;
const CARD_ID_LENGTH = 30;
const CARD_ID_ROOM = 150; // characters of a list of users that still fit the page

const bold = (text) => element('b', {}, text);

// As many of some users as fit, out of a total.
function someNames(rows, total, whereElse = '') {
  let room = CARD_ID_ROOM;
  const ids = rows.map((user) => shortened(users.id[user], CARD_ID_LENGTH)).filter((id) => (room -= id.length + 2) >= 0);
  const named = ids.flatMap((id) => [', ', element('bdi', {}, id)]).slice(1);
  return total > ids.length ? [...named, ` and ${whole(total - ids.length)} more${whereElse}`] : named;
}

function beneathList(aircraft) {
  const { users: total, nearest, size_m2: size } = fleet.beneath[aircraft];
  const ground = size ? [bold(`${whole(size)} m² of the area`)] : [];
  if (!total) return size ? ground : ['no surveyed user, though others may be there'];
  return [...ground, size ? ' and ' : '', bold(count(total, 'user')), ' (', ...someNames(nearest, total), ')'];
}

function emergencies(aircraft) {
  const [first, ...later] = fleet.sortie_rows[aircraft];
  const [hazard, unreachedS] = [fleet.return_hazard[aircraft], fleet.unreached_s[aircraft]];
  const partners = fleet.partners[aircraft]?.map(([other, gap]) => `${other} (${metres(gap)})`);
  const straight = `RTL clears known ground and buildings from ${metres(fleet.best_return_height_m[aircraft])} above the pad.`;
  return {
    partners: partners ? `Nearest to its route: aircraft ${partners.join(', ')}.` : '',
    returnTime: minutesUp(most([first, ...later].map((sortie) => sorties.longest_return_s[sortie]))),
    hazard: hazard ? flagged(true, `RTL may ${hazard}.`) : '',
    straight: hazard ? '' : straight,
    beneath: beneathList(aircraft),
    drift: `${whole(fleet.drift_m[aircraft])} m`,
    unreached: later.length ? `within ${minutesUp(unreachedS)} of its start` : `by ${clock(sorties.start_s[first] + unreachedS)}`,
  };
}

function limits(aircraft) {
  const rows = [['Wind, with gusts', `up to ${plan.wind_limit_m_per_s} m/s`]];
  if (!fleet.air[aircraft]) return facts(rows);
  const [coldest, hottest, errorM] = fleet.air[aircraft];
  rows.push(['Air at the pad', `${coldest} to ${hottest} °C`], ['Height then off by', `up to ${metres(errorM)}`]);
  const doubt = 'The site’s altitude is not known. Take 6.5 °C off for each 1,000 m above the sea.';
  return [facts(rows), plan.sea_level_known ? '' : element('p', { className: 'hint' }, doubt)];
}

function setUp(aircraft) {
  const file = sorties.mission[fleet.sortie_rows[aircraft][0]].replace(/.*\/(.*)\.waypoints/, '$1.param');
  const [byHand, [ceiling, radius]] = [fleet.crew_settings[aircraft], fleet.fence_room[aircraft]];
  const fence = fleet.has_fence[aircraft] ? ', and loads the fence. Without upload, load the fence file too' : '';
  const steps = [['Load ', bold(file), `. Upload checks it${fence}.`], ...Object.values(byHand)];
  if (!('FENCE_ALT_MAX' in byHand)) steps.push(`A fence’s own limits must leave it room: FENCE_ALT_MAX at least ${ceiling} m, FENCE_RADIUS at least ${radius} m.`);
  steps.push([bold('Stand it on its mark.'), ` Upload takes ${plan.on_the_pad_m} m off, and up to ${plan.most_off_pad_m} m only if every clearance still holds.`]);
  return element('ol', {}, steps.map((step) => element('li', {}, step)));
}

function networkLine(station) {
  const channel = stations.channel[station] ? `Channel ${stations.channel[station]}. ` : '';
  const uplink = stations.uplink[station] ? `Uplink to ${stations.uplink[station]}. ` : '';
  return element('b', {}, channel + uplink);
}

function servedList(station) {
  if (isRelay(station)) return [`${relayJob(station)} Keep its users’ radio off.`];
  const own = usersOf[station].filter(isSurveyed);
  const lead = `${loadOf(station)}, the weakest at ${decibels(stations.weakest_snr_db[station])}${own.length ? ': ' : ''}`;
  return [bold(lead), ...someNames(own, own.length, ', in users.csv')];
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
      ['Highest on the way', metres(sorties.highest_above_pad_m[sortie])],
      ['Heading, true', degrees(poses.azimuth_deg[pose])],
      ['Gimbal pitch', degrees(poses.elevation_deg[pose], 0)],
    ]),
    times: facts([
      ['On station', clock(sorties.arrive_s[sortie])],
      ['Leaves', clock(sorties.leave_s[sortie])],
      ['Landed', clock(sorties.land_s[sortie])],
      ['Longest, in wind', fixed(sorties.longest_flight_s[sortie] / 60, 1, ' min')],
    ]),
    users: [networkLine(station), ...servedList(station)],
  };
}

function sortieCells(sortie) {
  const stacked = (first, ...rest) => [first, ...rest.filter(Boolean).map((text) => element('small', {}, text))];
  const [old, relief, station] = [relievedBy(sortie), reliefOf.get(sortie), stationOf(sortie)];
  const radios = [isRelay(station) && 'relay', stations.channel[station] && `channel ${stations.channel[station]}`, stations.uplink[station] && `uplink to ${stations.uplink[station]}`];
  const awaited = (sorties.waits_for[sortie]?.split(' ') ?? []).map((number) => sorties.aircraft[sortieRows.get(Number(number))]);
  return [
    stacked(bold(sorties.sortie[sortie]), sorties.mission[sortie].replace(/.*\/(.*)\.waypoints/, '$1')),
    stacked(bold(clock(sorties.start_s[sortie])), sorties.upload_by_s[sortie] !== null && `upload by ${clock(sorties.upload_by_s[sortie])}`),
    awaited.length ? `aircraft ${awaited.sort((a, b) => a - b).join(', ')}` : '–',
    stacked([swatch(colourOf(station)), bold(poseName(poseOf(sortie)))], radios.filter(Boolean).join(', ')).flat(),
    stacked(`${metres(sorties.height_above_pad_m[sortie])}, top ${metres(sorties.highest_above_pad_m[sortie])}`, aimOf(poseOf(sortie), 0)),
    old === undefined ? 'at the start' : stacked(handoverWindow(sortie), `from aircraft ${sorties.aircraft[old]}`),
    relief === undefined ? 'at the end' : stacked(handoverWindow(relief), `to aircraft ${sorties.aircraft[relief]}`),
    stacked(clock(sorties.land_s[sortie]), `by ${clock(sorties.land_by_s[sortie])}`),
  ];
}

function turns(aircraft) {
  const own = fleet.sortie_rows[aircraft];
  const headings = ['Sortie, file', 'Start', 'Hold for (see the sheet)', 'Station', 'Above pad; heading, pitch', 'Radios on', 'Radios off', 'Landed'];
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
    ...emergencies(aircraft),
    limits: limits(aircraft),
    setUp: setUp(aircraft),
  };
}

function card(aircraft) {
  const suggested = element('p', { className: 'notice caution' }, 'Only suggested. Inspect it first.');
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
