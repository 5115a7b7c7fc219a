// The plan's data (see drawing.py), and what the reader has chosen in it. A user or a UAV is its row number.
// With relief a `uav` is a station, a `flight` is a sortie and a `craft` is an aircraft. Without, the three are one.
// Flight n is the first to station n, so a station can stand for that flight, and for its first pose.

const plan = JSON.parse(byId('data').textContent);
const { users, uavs, aircraft, rota, routes, gateways, site, areas } = plan;
const flights = rota?.sorties ?? uavs;

const upTo = (length) => Array.from({ length }, (_, n) => n);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

const allUsers = upTo(users.id.length);
// The cells of areas are the last users. They are drawn as a picture, and not one by one.
const isSurveyed = (user) => !areas || user < areas.first_cell;
const surveyed = allUsers.filter(isSurveyed);
const allUavs = upTo(uavs.uav.length);
const uavOf = (user) => (users.uav[user] === null ? null : users.uav[user] - 1);
const usersOf = allUavs.map(() => []);
for (const user of allUsers) usersOf[uavOf(user)]?.push(user);

const allFlights = upTo(flights.start_s.length);
const allCraft = upTo(aircraft.flights.length);
const craftRows = new Map(allCraft.flatMap((craft) => aircraft.flights[craft].map((flight) => [flight, craft])));
const craftOf = (flight) => craftRows.get(flight);
const firstFlight = (craft) => aircraft.flights[craft][0];
const craftNumber = (craft) => (flights.aircraft ?? uavs.uav)[firstFlight(craft)];
const stationOf = (flight) => (rota ? flights.station[flight] - 1 : flight);

// From some flights, a way to get those that go to some stations.
function byStation(rows) {
  const own = allUavs.map(() => []);
  for (const flight of rows) own[stationOf(flight)].push(flight);
  return (fleet) => fleet.flatMap((uav) => own[uav]);
}
const flightsTo = byStation(allFlights);
// These two give one flight for each distinct route, and for each pose.
const routesTo = byStation(rota?.routes ?? allFlights);
const posesOf = byStation(rota?.poses ?? allFlights);
const routesOf = (craft) => (rota ? rota.routes.filter((flight) => craftOf(flight) === craft) : [craft]);
const craftIn = (rows) => [...new Set(rows.map(craftOf))].sort((a, b) => a - b);

const flownBy = new Map(plan.flown?.uavs.map((result) => [result.flight, result]));
const whyLost = new Map(plan.flown?.lost);
const trackOf = (flight) => flownBy.get(flight)?.track ?? [];

const pointOf = (table, row) => [table.x[row], table.y[row], table.z[row]];
const routeOf = (flight) =>
  upTo(routes.starts[flight + 1] - routes.starts[flight]).map((n) => pointOf(routes, routes.starts[flight] + n));
const padOf = (craft) => pointOf(routes, routes.starts[firstFlight(craft)]);
const linksOf = (uav) => usersOf[uav].filter(isSurveyed).map((user) => [pointOf(uavs, uav), pointOf(users, user)]);
const colourOf = (uav) => plan.colours[uavs.colour[uav]];
const flightColour = (flight) => colourOf(stationOf(flight));
const padColour = (craft) => (rota ? INK : colourOf(craft));
const userColour = (user) => (users.covered[user] ? colourOf(uavOf(user)) : plan.uncovered_colour);
const isRelay = (uav) => usersOf[uav].length === 0;
const allGateways = upTo(gateways.gateway.length);
const hasChannels = uavs.channel.some((channel) => channel !== null);
const joined = (fleet) => fleet.filter((uav) => uavs.uplink_end[uav]);
const hopOf = (uav) => [pointOf(uavs, uav), uavs.uplink_end[uav]];
const uplinkShare = (uav) => uavs.uplink_load_mbit_per_s[uav] / uavs.uplink_capacity_mbit_per_s[uav] || 0;
const uplinkLoad = (uav) =>
  `${whole(Math.round(uavs.uplink_load_mbit_per_s[uav]))} of ${megabits(uavs.uplink_capacity_mbit_per_s[uav])}`;
// Such as "3 users and 900 m²".
function loadOf(uav, worded = (number) => count(number, 'user')) {
  const [own, size] = [usersOf[uav].filter(isSurveyed).length, areas?.served_m2[uav]];
  return [...(own || !size ? [worded(own)] : []), ...(size ? [`${whole(size)} m²`] : [])].join(' and ');
}
const userCount = (uav) => (isRelay(uav) ? 'relay' : loadOf(uav, areas ? undefined : whole));
const [UAV, Uav] = rota ? ['station', 'Station'] : ['UAV', 'UAV'];
const uavName = (uav) => `${Uav} ${uavs.uav[uav]}`;
const craftName = (craft) => (rota ? `Aircraft ${craftNumber(craft)}` : uavName(craft));
const poseName = (flight) => `${flights.station[flight]}${flights.pose[flight]}`;
const flightName = (flight) =>
  rota ? `Sortie ${flight + 1}: aircraft ${flights.aircraft[flight]}, station ${poseName(flight)}` : uavName(flight);
const CRAFT = rota ? 'craft' : 'uav'; // what a click on a pad chooses

function userHover(user) {
  const state = users.covered[user]
    ? `${uavName(uavOf(user))}, ${decibels(users.snr_db[user])}, ${megabits(users.rate_mbit_per_s[user])}`
    : `Uncovered: ${users.reason[user]}`;
  return hoverText(`User ${users.id[user]}`, state);
}
const uavHover = (uav) =>
  hoverText(
    uavName(uav),
    `${isRelay(uav) ? 'Relay' : loadOf(uav)}, ${metres(uavs.height_agl_m[uav])} above ground`,
    ...(uavs.channel[uav] ? [`Channel ${uavs.channel[uav]}`] : []),
    ...(uavs.uplink[uav] ? [`Uplink to ${uavs.uplink[uav]}, ${uplinkLoad(uav)}`] : []),
  );
const gatewayHover = (row) =>
  hoverText(`Gateway ${row + 1}`, `${megabits(gateways.load_mbit_per_s[row])}, ${metres(gateways.height_agl_m[row])} above ground`);
const padHover = (craft) =>
  hoverText(`${flights.pad_suggested[firstFlight(craft)] ? 'Suggested pad' : 'Pad'} of ${craftName(craft)}`);
const poseHover = (flight) =>
  hoverText(`${uavName(stationOf(flight))}, pose ${flights.pose[flight]}`, `${metres(flights.height_agl_m[flight])} above ground`);

// Choosing a user also chooses its UAV. Only a rota's aircraft can be chosen apart from a station.
const choice = {
  user: null,
  uav: null,
  craft: null,
  listeners: [],
  set({ user = null, uav = null, craft = null }) {
    const next = { user, craft, uav: user === null ? uav : uavOf(user) };
    if (next.user === this.user && next.uav === this.uav && craft === this.craft) return;
    Object.assign(this, next);
    for (const listener of this.listeners) listener();
  },
  get made() {
    return this.user !== null || this.uav !== null || this.craft !== null;
  },
  get flights() {
    return this.uav === null ? (aircraft.flights[this.craft] ?? []) : flightsTo([this.uav]);
  },
  // The chosen aircraft's routes, or the chosen UAV with its users, or else the chosen user.
  points() {
    if (this.craft !== null) return routesOf(this.craft).flatMap(routeOf);
    if (this.uav === null) return this.made ? [pointOf(users, this.user)] : [];
    return [pointOf(uavs, this.uav), ...usersOf[this.uav].map((user) => pointOf(users, user))];
  },
};

// main.js answers a click on any of these.
function pickButton(kind, row) {
  const button = element(
    'button',
    { className: 'pick' },
    kind === 'uav' ? uavName(row) : kind === 'craft' ? craftName(row) : element('bdi', {}, users.id[row]),
  );
  button.dataset[kind] = row;
  return button;
}

const stationCell = (uav) => [swatch(colourOf(uav)), pickButton('uav', uav)];
// The columns that say which flight a row is.
const FLIGHT_HEADINGS = rota ? ['Sortie', 'Aircraft', 'Station'] : ['UAV'];
const flightCells = (flight) =>
  rota ? [String(flight + 1), pickButton('craft', craftOf(flight)), stationCell(stationOf(flight))] : [stationCell(flight)];

const swatch = (colour) => element('span', { className: 'swatch', style: `background: ${colour}` });
