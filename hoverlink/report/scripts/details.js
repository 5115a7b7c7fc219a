// The panel beside the map: the chosen UAV or user, and its link budget.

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
      ['UAV antenna', signed(terms.gain_db)],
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
      ['Worst interferer', worst === null ? 'none' : pickButton('uav', worst - 1)],
      ...(worst === null ? [] : [['Its level over the noise', signed(users.worst_interferer_db[user])]]),
      ['SINR, less the margin', fixed(users.sinr_db[user], 2, ' dB')],
      ['Rate', megabits(users.rate_mbit_per_s[user]), 'total'],
      ['Demand', megabits(users.demand_mbit_per_s[user])],
    ]),
  ];
}

function networkFacts(uav) {
  const access = [
    ['Channel', String(uavs.channel[uav] ?? 'its own')],
    ['Airtime in use', fixed(uavs.airtime_percent[uav], 0, '%')],
  ];
  const uplink = uavs.uplink[uav]
    ? [
        ['Uplink', `to ${uavs.uplink[uav]}`],
        ['Its length, with drift', metres(uavs.uplink_length_m[uav])],
        ['Its load', uplinkLoad(uav)],
        ['Hops to the gateway', String(uavs.hops[uav] || '–')],
      ]
    : [['Uplink', 'not planned']];
  return [...(isRelay(uav) ? [] : access), ...uplink];
}

function relayJob(uav) {
  const behind = allUavs.filter((other) => uavs.uplink[other] === `${UAV} ${uav + 1}`).map(uavName);
  return `A relay, with no users of its own. It carries the traffic of ${behind.join(', ') || `no other ${UAV}`}. Its aim does not matter.`;
}

const budgetHeading = (text) => heading(rota ? `${text}, at the worse pose` : text);

function aboutUser(user) {
  const uav = uavOf(user);
  const why = users.covered[user]
    ? []
    : [
        element('p', { className: 'bad' }, element('b', {}, 'Uncovered: '), users.reason[user]),
        element('p', {}, element('b', {}, 'To help: '), users.remedy[user]),
      ];
  if (whyLost.has(user))
    why.push(element('p', { className: 'bad' }, element('b', {}, 'Lost in the flight: '), `it ${whyLost.get(user)}`));
  const link =
    uav === null
      ? []
      : [element('p', {}, 'Link from ', pickButton('uav', uav)), budgetHeading('Link budget'), ...linkBudget(user)];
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

function aboutUav(uav) {
  const served = [...usersOf[uav]].sort((a, b) => users.snr_db[a] - users.snr_db[b]);
  const cells = (user) => [pickButton('user', user), metres(users.distance_m[user]), decibels(users.snr_db[user])];
  const links = served.length
    ? [
        budgetHeading('Budget of its weakest link'),
        ...linkBudget(served[0]),
        heading(`${loadOf(uav)}, weakest first`),
        pagedList(['User', 'Distance', 'SNR'], served, cells, 10),
      ]
    : [element('p', { className: 'hint' }, relayJob(uav))];
  const pose = (flight) => [
    [rota ? `Pose ${flights.pose[flight]}, above ground` : 'Above ground', metres(flights.height_agl_m[flight])],
    ['Heading, pitch', `${degrees(flights.azimuth_deg[flight])}, ${degrees(flights.elevation_deg[flight], 0)}`],
  ];
  const start = rota ? [] : [['Starts at', clock(uavs.start_s[uav])]];
  const turns = rota ? sortieList('Aircraft', (flight) => pickButton('craft', craftOf(flight))) : [];
  return [facts([...posesOf([uav]).flatMap(pose), ...start, ...networkFacts(uav)]), ...turns, ...links];
}

function sortieList(column, cellOf) {
  const cells = (flight) => [String(flight + 1), cellOf(flight), clock(flights.start_s[flight])];
  return [heading(count(choice.flights.length, 'sortie')), pagedList(['Sortie', column, 'Start'], choice.flights, cells, 8)];
}

function aboutNothing() {
  const hint = element(
    'p',
    { className: 'hint' },
    'Choose a station or a user on the map or in the 3D view to see its link budget.',
  );
  const cells = (uav) => [
    stationCell(uav),
    userCount(uav),
    ...(hasChannels ? [String(uavs.channel[uav] ?? '–')] : []),
    decibels(uavs.weakest_snr_db[uav]),
  ];
  return hasFleet ? [hint, heading(rota ? 'The stations' : 'The fleet'), pagedList([Uav, areas ? 'Serves' : 'Users', ...(hasChannels ? ['Channel'] : []), 'Weakest'], allUavs, cells, 12)] : [hint];
}

function drawDetails() {
  const { user, uav, craft } = choice;
  if (!choice.made) return byId('details').replaceChildren(...aboutNothing());
  const [title, about] =
    craft !== null
      ? [craftName(craft), sortieList('Station', (flight) => stationCell(stationOf(flight)))]
      : user === null
        ? [[swatch(colourOf(uav)), uavName(uav)], aboutUav(uav)]
        : [[swatch(userColour(user)), isSurveyed(user) ? 'User ' : 'Cell ', element('bdi', {}, users.id[user])], aboutUser(user)];
  const buttons = element(
    'div',
    { className: 'controls' },
    element('button', { onclick: showChoice }, 'Zoom to it'),
    element('button', { onclick: () => choice.set({}) }, 'Clear'),
    choice[CRAFT] === null ? null : element('a', { href: '#cards' }, 'Flight card'),
  );
  return byId('details').replaceChildren(element('h3', {}, title), buttons, ...about);
}

// An exact id wins, so "7" finds a user of that name, and "UAV 7" the UAV. In a rota that is an aircraft,
// as it is to `upload`, and a sortie finds the aircraft that flies it.
function found(text) {
  const wanted = text.trim().toLowerCase();
  const [, kind = 'station', number] = wanted.match(/^(?:(uav|station|aircraft|sortie)[ -]*)?(\d+)$/) ?? [];
  const uav = !rota || kind === 'station' ? number - 1 : -1;
  const craft = kind === 'sortie' ? craftOf(number - 1) : allCraft.find((each) => craftNumber(each) === Number(number));
  const named = (test) => users.id.findIndex((id) => test(id.toLowerCase()));
  const exact = users.id.includes(text.trim()) ? users.id.indexOf(text.trim()) : named((id) => id === wanted);
  if (exact < 0 && uav in allUavs) return { uav };
  if (exact < 0 && rota && kind !== 'station' && craft !== undefined) return { craft };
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
      byId('details').prepend(element('p', { className: 'bad' }, `No user${rota ? ', station, aircraft or sortie' : ' or UAV'} matches “${text}”.`));
  };
  choice.listeners.push(drawDetails);
  drawDetails();
}
