// The panel beside the map: the chosen station, aircraft or user, and its link budget.

const heading = (text) => element('h4', {}, text);

// Eq. 1 and 2 of the paper, carried from one metre to the link's own length.
function linkBudget(user) {
  const terms = plan.budget_at_1_m;
  const distance = users.distance_m[user];
  const spreading = terms.path_loss_db + 20 * Math.log10(Math.max(distance, 0.01));
  const [gas, rain] = [terms.gas_loss_db * distance, terms.rain_loss_db * distance];
  const signed = (value, unit = ' dB') => `${value >= 0.005 ? '+' : ''}${fixed(value, 2, unit)}`;
  const worst = users.worst_interferer[user];
  const margin = (name, value, text) => [name, text, value < 0 ? 'bad' : ''];
  return [
    facts([
      ['Distance', metres(distance)],
      ['Transmit power', signed(terms.power_dbm, ' dBm')],
      ['Station antenna', signed(terms.gain_db)],
      ['User antenna', signed(terms.user_gain_db)],
      ['Free-space loss', signed(-spreading)],
      ['Oxygen and vapour', signed(-gas)],
      ['Rain', signed(-rain)],
      [
        'Received',
        signed(terms.power_dbm + terms.gain_db + terms.user_gain_db - spreading - gas - rain, ' dBm'),
        'total',
      ],
      ['Thermal noise', signed(terms.noise_dbm, ' dBm')],
      ['Noise figure', signed(terms.noise_figure_db)],
      ['SNR', fixed(users.snr_db[user], 2, ' dB'), 'total'],
    ]),
    heading(`Margins at worst hover error${users.moves?.[user] ? ' and movement' : ''}`),
    facts([
      ['Kept in hand', fixed(plan.margin_db, 2, ' dB')],
      margin(`Over that and ${plan.min_snr_db} dB`, users.snr_margin_db[user], fixed(users.snr_margin_db[user], 2, ' dB')),
      margin('Inside the beam', users.beam_margin_deg[user], degrees(users.beam_margin_deg[user])),
      margin('Inside the view', users.view_margin_deg[user], degrees(users.view_margin_deg[user])),
    ]),
    heading('Rate at worst hover error'),
    facts([
      ['Worst interferer', worst === null ? 'none' : pickButton('station', worst - 1)],
      ...(worst === null ? [] : [['Its level over the noise', signed(users.worst_interferer_db[user])]]),
      ['SINR, less the margin', fixed(users.sinr_db[user], 2, ' dB')],
      ['Rate', megabits(users.rate_mbit_per_s[user]), 'total'],
      ['Demand', megabits(users.demand_mbit_per_s[user])],
    ]),
  ];
}

function networkFacts(station) {
  const access = [
    ['Channel', String(stations.channel[station] ?? 'its own')],
    ['Airtime in use', fixed(stations.airtime_percent[station], 0, '%')],
  ];
  const uplink = stations.uplink[station]
    ? [
        ['Uplink', `to ${stations.uplink[station]}`],
        ['Its length, with drift', metres(stations.uplink_length_m[station])],
        ['Its load', uplinkLoad(station)],
        ['Hops to the gateway', String(stations.hops[station] || '–')],
      ]
    : [['Uplink', 'not planned']];
  return [...(isRelay(station) ? [] : access), ...uplink];
}

function relayJob(station) {
  const [behind, people] = plan.relayed[station] ?? ['no other station', 0];
  const load = people ? `, for ${count(people, 'user')} in all` : '';
  return `A relay, with no users of its own. It carries the traffic of ${behind}${load}. Its aim does not matter.`;
}

const budgetHeading = (text, station) => heading(poseLetter(station) ? `${text}, at the worse pose` : text);

function aboutUser(user) {
  const station = servingStation(user);
  const why = users.covered[user]
    ? []
    : [
        element('p', { className: 'bad' }, element('b', {}, 'Uncovered: '), users.reason[user]),
        element('p', {}, element('b', {}, 'To help: '), users.remedy[user]),
      ];
  if (whyLost.has(user))
    why.push(element('p', { className: 'bad' }, element('b', {}, 'Lost in the flight: '), `it ${whyLost.get(user)}`));
  const link =
    station === null
      ? []
      : [element('p', {}, 'Link from ', pickButton('station', station)), budgetHeading('Link budget', station), ...linkBudget(user)];
  return [
    ...why,
    ...link,
    heading('The user'),
    facts([
      ['Latitude', users.lat[user].toFixed(7)],
      ['Longitude', users.lon[user].toFixed(7)],
      ['Above ground', metres(users.height_m[user])],
      ['View azimuth', degrees(users.view_azimuth_deg[user])],
      ['View elevation', degrees(users.view_elevation_deg[user])],
      ['View half angle', degrees(users.view_half_angle_deg[user])],
      ['Weight', String(users.weight[user])],
    ]),
  ];
}

function aboutStation(station) {
  const served = [...usersOf[station]].sort((a, b) => users.snr_db[a] - users.snr_db[b]);
  const cells = (user) => [pickButton('user', user), metres(users.distance_m[user]), decibels(users.snr_db[user])];
  const links = served.length
    ? [
        budgetHeading('Budget of its weakest link', station),
        ...linkBudget(served[0]),
        heading(`${loadOf(station)}, weakest first`),
        pagedList(['User', 'Distance', 'SNR'], served, cells, 10),
      ]
    : [element('p', { className: 'hint' }, relayJob(station))];
  const held = (pose) => [
    [poseLetter(pose) ? `Pose ${poseLetter(pose)}, above ground` : 'Above ground', metres(poses.height_agl_m[pose])],
    ['Heading, pitch', aimOf(pose)],
  ];
  const turns = sortieList('Aircraft', (sortie) => pickButton('aircraft', aircraftOf(sortie)));
  return [facts([...posesOf([station]).flatMap(held), ...networkFacts(station)]), ...turns, ...links];
}

const aimOf = (pose, digits = 1) => `${degrees(poses.azimuth_deg[pose], digits)}, ${degrees(poses.elevation_deg[pose], 0)}`;

function sortieList(column, cellOf) {
  if (!choice.sorties.length) return [element('p', { className: 'hint' }, 'It has no sortie.')];
  const cells = (sortie) => [sorties.sortie[sortie], cellOf(sortie), clock(sorties.start_s[sortie])];
  return [heading(count(choice.sorties.length, 'sortie')), pagedList(['Sortie', column, 'Start'], choice.sorties, cells, 8)];
}

function aboutNothing() {
  const hint = element(
    'p',
    { className: 'hint' },
    'Choose a station or a user on the map or in the 3D view to see its link budget.',
  );
  const cells = (station) => [
    stationCell(station),
    userCount(station),
    ...(hasChannels ? [String(stations.channel[station] ?? '–')] : []),
    decibels(stations.weakest_snr_db[station]),
  ];
  return hasStations ? [hint, heading('The stations'), pagedList(['Station', areas ? 'Serves' : 'Users', ...(hasChannels ? ['Channel'] : []), 'Weakest'], allStations, cells, 12)] : [hint];
}

function drawDetails() {
  const { user, station, aircraft } = choice;
  if (!choice.made) return byId('details').replaceChildren(...aboutNothing());
  const [title, about] =
    aircraft !== null
      ? [aircraftName(aircraft), sortieList('Station', (sortie) => stationCell(stationOf(sortie)))]
      : user === null
        ? [[swatch(colourOf(station)), stationName(station)], aboutStation(station)]
        : [[swatch(userColour(user)), isSurveyed(user) ? 'User ' : 'Cell ', element('bdi', {}, users.id[user])], aboutUser(user)];
  const buttons = element(
    'div',
    { className: 'controls' },
    element('button', { onclick: showChoice }, 'Zoom to it'),
    element('button', { onclick: () => choice.set({}) }, 'Clear'),
    choice.card === undefined ? null : element('a', { href: '#cards' }, 'Flight card'),
  );
  return byId('details').replaceChildren(element('h3', {}, title), buttons, ...about);
}

// An exact id wins, so "7" finds a user of that name, and "station 7" the station. A sortie finds the aircraft that
// flies it. "UAV 7" is an aircraft, as it is to `upload`.
function found(text) {
  const wanted = text.trim().toLowerCase();
  const [, kind = 'station', number] = wanted.match(/^(?:(uav|station|aircraft|sortie)[ -]*)?(\d+)$/) ?? [];
  const aircraft = kind === 'sortie' ? aircraftOf(sortieRows.get(Number(number))) : aircraftRows.get(Number(number));
  const named = (test) => users.id.findIndex((id) => test(id.toLowerCase()));
  const exact = users.id.includes(text.trim()) ? users.id.indexOf(text.trim()) : named((id) => id === wanted);
  if (exact < 0 && kind === 'station' && number - 1 in allStations) return { station: number - 1 };
  if (exact < 0 && kind !== 'station' && aircraft !== undefined) return { aircraft };
  const user = exact < 0 ? named((id) => id.includes(wanted)) : exact;
  return wanted && user >= 0 ? { user } : {};
}

function setUpDetails() {
  byId('find').onsubmit = (event) => {
    event.preventDefault();
    const text = event.target.elements.name.value;
    choice.set(found(text));
    drawDetails();
    if (choice.made) revealChoice();
    else if (text.trim())
      byId('details').prepend(element('p', { className: 'bad' }, `No user, station, aircraft or sortie matches “${text}”.`));
  };
  choice.listeners.push(drawDetails);
  drawDetails();
}
