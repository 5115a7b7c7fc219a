// Flight cards. One shows on the screen; the rest are made only to be printed, a page each.

const CARDS_AT_ONCE = 200;
const CARD_ID_LENGTH = 30;
const CARD_ID_ROOM = 260; // characters that still fit the page

const parametersOf = (uav) => Object.fromEntries(uavs.parameters[uav].split(' ').map((pair) => pair.split('=')));

function parameterList(uav) {
  const rows = Object.entries(parametersOf(uav)).flatMap(([name, value]) => {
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

function fenceAdvice(uav) {
  const [ceiling, radius] = uavs.fence_room[uav];
  const limits = `If FENCE_TYPE selects a ceiling or a circle, FENCE_ALT_MAX must be at least ${ceiling} m and FENCE_RADIUS at least ${radius} m.`;
  if (!uavs.has_fence[uav]) return limits;
  const load = 'Load the fence file, and keep polygons selected in FENCE_TYPE. ';
  if ('FENCE_ENABLE' in parametersOf(uav)) return load + limits;
  const off = ' That is past ArduCopter’s own limits, so the parameter file leaves the fence off. See to them, then set FENCE_ENABLE to 1.';
  return [load + limits, element('b', {}, off)];
}

function failsafeAdvice(uav) {
  const hazard = uavs.return_hazard[uav];
  if (hazard === null) {
    const height = metres(uavs.best_return_height_m[uav]);
    return `A straight return (RTL) needs at least ${height} above the pad to clear the known ground and buildings. It takes no heed of other UAVs.`;
  }
  const inFile = parametersOf(uav);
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
  const ids = usersOf[uav].map((user) => shortened(users.id[user], CARD_ID_LENGTH));
  let room = CARD_ID_ROOM;
  const listed = ids.filter((id) => (room -= id.length + 2) >= 0);
  const named = listed.flatMap((id) => [', ', element('bdi', {}, id)]);
  const more = ids.length - listed.length;
  const lead = `${count(usersOf[uav].length, 'user')}, the weakest at ${decibels(uavs.weakest_snr_db[uav])}: `;
  return [element('b', {}, lead), ...named.slice(1), more > 0 ? ` and ${whole(more)} more, in users.csv` : ''];
}

function card(uav) {
  const altitude = (values) => (plan.sea_level_known ? [['Above sea level', metres(values[uav])]] : []);
  const position = (lat, lon) => [
    ['Latitude', lat[uav].toFixed(7)],
    ['Longitude', lon[uav].toFixed(7)],
  ];
  const suggested = element('p', { className: 'notice caution' }, 'Suggested from the map alone. Inspect it first.');
  const fields = {
    name: `${uavName(uav)} of ${whole(allUavs.length)}${isRelay(uav) ? ', a relay' : ''}`,
    mission: uavs.mission[uav],
    padName: `Pad ${uavs.uav[uav]}`,
    parameterFile: uavs.mission[uav].replace(/.*\/(.*)\.waypoints/, '$1.param'),
    start: clock(uavs.start_s[uav]),
    pad: [
      facts([...position(uavs.pad_lat, uavs.pad_lon), ...altitude(uavs.pad_alt_m)]),
      uavs.pad_suggested[uav] ? suggested : '',
    ],
    station: facts([
      ...position(uavs.lat, uavs.lon),
      ['Above the pad', metres(uavs.height_above_pad_m[uav])],
      ['Above the ground', metres(uavs.height_agl_m[uav])],
      ...altitude(uavs.alt_m),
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
    sketch: sketch(uav),
    parameters: parameterList(uav),
    fence: fenceAdvice(uav),
    failsafe: failsafeAdvice(uav),
    users: [networkLine(uav), ...servedList(uav)],
  };
  const made = byId('card-template').content.firstElementChild.cloneNode(true);
  for (const slot of made.querySelectorAll('[data-field]')) slot.append(...[fields[slot.dataset.field]].flat());
  return made;
}

const uavIn = (id) => Math.min(Math.max(Math.round(Number(byId(id).value)) || 1, 1), allUavs.length) - 1;

function printRange() {
  const ends = [uavIn('print-from'), uavIn('print-to')];
  return allUavs.slice(least(ends), most(ends) + 1);
}

// Null when the browser's own Print was used: then the report comes first, and the cards in the range follow.
let cardsAlone = null;

function layOutCards() {
  const fleet = cardsAlone ?? printRange();
  document.body.classList.toggle('cards-only', cardsAlone !== null);
  byId('printed-cards').replaceChildren(...fleet.map(card));
  if (cardsAlone !== null) return;
  drawSchedule(PRINTED_ROWS);
  const part = `Only the cards of UAVs ${fleet[0] + 1} to ${fleet.at(-1) + 1} follow. The report on screen prints the others.`;
  if (fleet.length < allUavs.length) byId('printed-cards').prepend(element('p', { className: 'thinned' }, part));
}

function clearCards() {
  cardsAlone = null;
  document.body.classList.remove('cards-only');
  byId('printed-cards').replaceChildren();
  drawSchedule();
}

function setUpCards() {
  const show = () => byId('card').replaceChildren(card(uavIn('card-shown')));
  const printAlone = (fleet) => {
    cardsAlone = fleet;
    window.print();
  };
  byId('card-shown').oninput = show;
  byId('print-one').onclick = () => printAlone([uavIn('card-shown')]);
  byId('print-range').onclick = () => printAlone(printRange());
  byId('print-to').value = Math.min(allUavs.length, CARDS_AT_ONCE);
  if (allUavs.length > CARDS_AT_ONCE) {
    byId('cards-note').textContent =
      `There are ${count(allUavs.length, 'card')}. Any range can be printed, but a browser is slow with more than a few hundred pages.`;
  }
  choice.listeners.push(() => {
    if (choice.uav === null) return;
    byId('card-shown').value = choice.uav + 1;
    show();
  });
  addEventListener('beforeprint', layOutCards);
  addEventListener('afterprint', clearCards);
  show();
}
