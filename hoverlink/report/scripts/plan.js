// The plan's data (see drawing.py), and what the reader has chosen in it. A user or a UAV is its row number.

const plan = JSON.parse(byId('data').textContent);
const { users, uavs, routes, gateways, site } = plan;

const upTo = (length) => Array.from({ length }, (_, n) => n);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

const allUsers = upTo(users.id.length);
const allUavs = upTo(uavs.uav.length);
const uavOf = (user) => (users.uav[user] === null ? null : users.uav[user] - 1);
const usersOf = allUavs.map(() => []);
for (const user of allUsers) usersOf[uavOf(user)]?.push(user);

const flownBy = new Map(plan.flown?.uavs.map((result) => [result.uav, result]));
const whyLost = new Map(plan.flown?.lost);
const trackOf = (uav) => flownBy.get(uav)?.track ?? [];

const pointOf = (table, row) => [table.x[row], table.y[row], table.z[row]];
const routeOf = (uav) =>
  upTo(routes.starts[uav + 1] - routes.starts[uav]).map((n) => pointOf(routes, routes.starts[uav] + n));
const padOf = (uav) => pointOf(routes, routes.starts[uav]);
const linksOf = (uav) => usersOf[uav].map((user) => [pointOf(uavs, uav), pointOf(users, user)]);
const colourOf = (uav) => plan.colours[uavs.colour[uav]];
const userColour = (user) => (users.covered[user] ? colourOf(uavOf(user)) : plan.uncovered_colour);
const isRelay = (uav) => usersOf[uav].length === 0;
const allGateways = upTo(gateways.gateway.length);
const hasChannels = uavs.channel.some((channel) => channel !== null);
const joined = (fleet) => fleet.filter((uav) => uavs.uplink_end[uav]);
const hopOf = (uav) => [pointOf(uavs, uav), uavs.uplink_end[uav]];
const uplinkShare = (uav) => uavs.uplink_load_mbit_per_s[uav] / uavs.uplink_capacity_mbit_per_s[uav] || 0;
const uplinkLoad = (uav) =>
  `${whole(Math.round(uavs.uplink_load_mbit_per_s[uav]))} of ${megabits(uavs.uplink_capacity_mbit_per_s[uav])}`;
const userCount = (uav) => (isRelay(uav) ? 'relay' : whole(uavs.users[uav]));
const uavName = (uav) => `UAV ${uavs.uav[uav]}`;

function userHover(user) {
  const state = users.covered[user]
    ? `${uavName(uavOf(user))}, ${decibels(users.snr_db[user])}, ${megabits(users.rate_mbit_per_s[user])}`
    : `Uncovered: ${users.reason[user]}`;
  return hoverText(`User ${users.id[user]}`, state);
}
const uavHover = (uav) =>
  hoverText(
    uavName(uav),
    `${isRelay(uav) ? 'Relay' : count(usersOf[uav].length, 'user')}, ${metres(uavs.height_agl_m[uav])} above ground`,
    ...(uavs.channel[uav] ? [`Channel ${uavs.channel[uav]}`] : []),
    ...(uavs.uplink[uav] ? [`Uplink to ${uavs.uplink[uav]}, ${uplinkLoad(uav)}`] : []),
  );
const gatewayHover = (row) =>
  hoverText(`Gateway ${row + 1}`, `${megabits(gateways.load_mbit_per_s[row])}, ${metres(gateways.height_agl_m[row])} above ground`);
const padHover = (uav) => hoverText(`${uavs.pad_suggested[uav] ? 'Suggested pad' : 'Pad'} of ${uavName(uav)}`);

// Choosing a user also chooses its UAV.
const choice = {
  user: null,
  uav: null,
  listeners: [],
  set({ user = null, uav = null }) {
    const next = { user, uav: user === null ? uav : uavOf(user) };
    if (next.user === this.user && next.uav === this.uav) return;
    Object.assign(this, next);
    for (const listener of this.listeners) listener();
  },
  get made() {
    return this.user !== null || this.uav !== null;
  },
  // The chosen UAV with its users, or else the chosen user.
  points() {
    if (this.uav === null) return this.made ? [pointOf(users, this.user)] : [];
    return [pointOf(uavs, this.uav), ...usersOf[this.uav].map((user) => pointOf(users, user))];
  },
};

// main.js answers a click on any of these.
function pickButton(kind, row) {
  const button = element(
    'button',
    { className: 'pick' },
    kind === 'uav' ? uavName(row) : element('bdi', {}, users.id[row]),
  );
  button.dataset[kind] = row;
  return button;
}

const swatch = (colour) => element('span', { className: 'swatch', style: `background: ${colour}` });
