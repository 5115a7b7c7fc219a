// The plan's data (see drawing.py), and what the reader has chosen in it.
// A user, station, pose, aircraft or sortie is its row in its table. Pose n is the first of station n.

const plan = JSON.parse(byId('data').textContent);
const { users, stations, poses, fleet, sorties, routes, gateways, site, areas } = plan;

const upTo = (length) => Array.from({ length }, (_, n) => n);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

const allUsers = upTo(users.id.length);
// The cells of areas are the last users. They are drawn as a picture, and not one by one.
const isSurveyed = (user) => !areas || user < areas.first_cell;
const surveyed = allUsers.filter(isSurveyed);
const allStations = upTo(stations.station.length);
const servingStation = (user) => (users.station[user] === null ? null : users.station[user] - 1);
const usersOf = allStations.map(() => []);
for (const user of allUsers) usersOf[servingStation(user)]?.push(user);

const allPoses = upTo(poses.station.length);
const allSorties = upTo(sorties.sortie.length);
const allAircraft = upTo(fleet.aircraft.length);
const aircraftRows = new Map(allAircraft.map((aircraft) => [fleet.aircraft[aircraft], aircraft]));
const sortieRows = new Map(allSorties.map((sortie) => [sorties.sortie[sortie], sortie]));
const aircraftOf = (sortie) => aircraftRows.get(sorties.aircraft[sortie]);
const aircraftNumber = (aircraft) => fleet.aircraft[aircraft];
const stationOf = (sortie) => sorties.station[sortie] - 1;
const stationAt = (pose) => poses.station[pose] - 1;
const poseOf = (sortie) => sorties.pose_row[sortie];
const idleAircraft = allAircraft.filter((aircraft) => !fleet.sortie_rows[aircraft].length);

// From some rows, a way to get those of some stations.
function byStation(rows, stationOfRow) {
  const own = allStations.map(() => []);
  for (const row of rows) own[stationOfRow(row)].push(row);
  return (network) => network.flatMap((station) => own[station]);
}
const sortiesTo = byStation(allSorties, stationOf);
const posesOf = byStation(allPoses, stationAt);
// These two give one sortie for each distinct route.
const routesTo = byStation(routes.distinct, stationOf);
const routesOf = (aircraft) => routes.distinct.filter((sortie) => aircraftOf(sortie) === aircraft);
const aircraftIn = (rows) => [...new Set(rows.map(aircraftOf))].sort((a, b) => a - b);

const flownBy = new Map(plan.flown?.sorties.map((result) => [result.sortie, result]));
const whyLost = new Map(plan.flown?.lost);
const trackOf = (sortie) => flownBy.get(sortie)?.track ?? [];

const pointOf = (table, row) => [table.x[row], table.y[row], table.z[row]];
const routeOf = (sortie) =>
  upTo(routes.starts[sortie + 1] - routes.starts[sortie]).map((n) => pointOf(routes, routes.starts[sortie] + n));
const padOf = (aircraft) => pointOf(fleet, aircraft);
const linksOf = (station) => usersOf[station].filter(isSurveyed).map((user) => [pointOf(stations, station), pointOf(users, user)]);
const colourOf = (station) => plan.colours[stations.colour[station]];
const sortieColour = (sortie) => colourOf(stationOf(sortie));
const poseColour = (pose) => colourOf(stationAt(pose));
const userColour = (user) => (users.covered[user] ? colourOf(servingStation(user)) : plan.uncovered_colour);
const isRelay = (station) => usersOf[station].length === 0;
const allGateways = upTo(gateways.gateway.length);
const hasChannels = stations.channel.some((channel) => channel !== null);
const joined = (network) => network.filter((station) => stations.uplink_end[station]);
const hopOf = (station) => [pointOf(stations, station), stations.uplink_end[station]];
const uplinkShare = (station) => stations.uplink_load_mbit_per_s[station] / stations.uplink_capacity_mbit_per_s[station] || 0;
const uplinkLoad = (station) =>
  `${whole(Math.round(stations.uplink_load_mbit_per_s[station]))} of ${megabits(stations.uplink_capacity_mbit_per_s[station])}`;
// Such as "3 users and 900 m²".
function loadOf(station, worded = (number) => count(number, 'user')) {
  const [own, size] = [usersOf[station].filter(isSurveyed).length, areas?.served_m2[station]];
  return [...(own || !size ? [worded(own)] : []), ...(size ? [`${whole(size)} m²`] : [])].join(' and ');
}
const userCount = (station) => (isRelay(station) ? 'relay' : loadOf(station, areas ? undefined : whole));
const stationName = (station) => `Station ${stations.station[station]}${stations.mast[station] ? ', a mast' : ''}`;
const aircraftName = (aircraft) => `Aircraft ${aircraftNumber(aircraft)}`;
// A pose has a letter only where its station has another.
const poseLetter = (pose) => (posesOf([stationAt(pose)]).length > 1 ? poses.pose[pose] : '');
const poseName = (pose) => `${poses.station[pose]}${poseLetter(pose)}`;
const sortieName = (sortie) =>
  `Sortie ${sorties.sortie[sortie]}: aircraft ${sorties.aircraft[sortie]}, station ${poseName(poseOf(sortie))}`;

function userHover(user) {
  const state = users.covered[user]
    ? `${stationName(servingStation(user))}, ${decibels(users.snr_db[user])}, ${megabits(users.rate_mbit_per_s[user])}`
    : `Uncovered: ${users.reason[user]}`;
  return hoverText(`User ${users.id[user]}`, state);
}
const stationHover = (station) =>
  hoverText(
    stationName(station),
    `${isRelay(station) ? 'Relay' : loadOf(station)}, ${metres(stations.height_agl_m[station])} above ground`,
    ...(stations.channel[station] ? [`Channel ${stations.channel[station]}`] : []),
    ...(stations.uplink[station] ? [`Uplink to ${stations.uplink[station]}, ${uplinkLoad(station)}`] : []),
  );
const gatewayHover = (row) =>
  hoverText(`Gateway ${row + 1}`, `${megabits(gateways.load_mbit_per_s[row])}, ${metres(gateways.height_agl_m[row])} above ground`);
const padHover = (aircraft) =>
  hoverText(`${fleet.pad_suggested[aircraft] ? 'Suggested pad' : 'Pad'} of aircraft ${aircraftNumber(aircraft)}`);
const poseHover = (pose) =>
  hoverText(`${stationName(stationAt(pose))}, pose ${poses.pose[pose]}`, `${metres(poses.height_agl_m[pose])} above ground`);

// Choosing a user also chooses its station. A place is the map point of a fault or a warning.
const choice = {
  user: null,
  station: null,
  aircraft: null,
  place: null,
  listeners: [],
  set({ user = null, station = null, aircraft = null, place = null }) {
    const next = { user, aircraft, place, station: user === null ? station : servingStation(user) };
    if (Object.keys(next).every((kind) => next[kind] === this[kind])) return;
    Object.assign(this, next);
    for (const listener of this.listeners) listener();
  },
  get made() {
    return this.user !== null || this.station !== null || this.aircraft !== null;
  },
  get sorties() {
    return this.station === null ? (fleet.sortie_rows[this.aircraft] ?? []) : sortiesTo([this.station]);
  },
  // The aircraft whose card goes with the choice, if there is one.
  get card() {
    return this.aircraft ?? aircraftOf(this.sorties[0]);
  },
  // The place, or the chosen aircraft's routes, or the chosen station with its users, or else the chosen user.
  points() {
    if (this.place) return [this.place];
    if (this.aircraft !== null) return [padOf(this.aircraft), ...routesOf(this.aircraft).flatMap(routeOf)];
    if (this.station === null) return this.made ? [pointOf(users, this.user)] : [];
    return [pointOf(stations, this.station), ...usersOf[this.station].map((user) => pointOf(users, user))];
  },
};

// main.js answers a click on any of these.
function pickButton(kind, row) {
  const name = { station: stationName, aircraft: aircraftName, user: (user) => element('bdi', {}, users.id[user]) };
  const button = element('button', { className: 'pick' }, name[kind](row));
  button.dataset[kind] = row;
  return button;
}

const stationCell = (station) => [swatch(colourOf(station)), pickButton('station', station)];
// The columns that say which sortie a row is.
const SORTIE_HEADINGS = ['Sortie', 'Aircraft', 'Station'];
const sortieNames = (sortie) => [sorties.sortie[sortie], pickButton('aircraft', aircraftOf(sortie)), stationCell(stationOf(sortie))];

const swatch = (colour) => element('span', { className: 'swatch', style: `background: ${colour}` });
