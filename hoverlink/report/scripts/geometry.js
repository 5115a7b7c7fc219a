// Cones, outlines and boxes on the map. A point is [east, north, altitude]; a box is [west, south, east, north].

const RADIANS = Math.PI / 180;
const VIEW_CONE_M = 12;

function direction(azimuthDeg, elevationDeg) {
  const flat = Math.cos(elevationDeg * RADIANS);
  return [
    flat * Math.sin(azimuthDeg * RADIANS),
    flat * Math.cos(azimuthDeg * RADIANS),
    Math.sin(elevationDeg * RADIANS),
  ];
}

// Points around a cone's far end. A side that would go under `floor` stops there.
function rim(apex, azimuthDeg, elevationDeg, halfDeg, length, sides, floor = -Infinity) {
  const [axis, up, right] = [
    direction(azimuthDeg, elevationDeg),
    direction(azimuthDeg, elevationDeg + 90),
    direction(azimuthDeg + 90, 0),
  ];
  const [along, across] = [Math.cos(halfDeg * RADIANS), Math.sin(halfDeg * RADIANS)];
  return upTo(sides).map((side) => {
    const turn = (2 * Math.PI * side) / sides;
    const ray = axis.map((_, k) => along * axis[k] + across * (Math.cos(turn) * up[k] + Math.sin(turn) * right[k]));
    const reach = ray[2] < 0 ? Math.min(length, (floor - apex[2]) / ray[2]) : length;
    return apex.map((start, k) => start + reach * ray[k]);
  });
}

const beamRim = (pose) =>
  rim(
    pointOf(poses, pose),
    poses.map_azimuth_deg[pose],
    poses.elevation_deg[pose],
    plan.beamwidth_deg / 2,
    poses.beam_length_m[pose],
    28,
    poses.beam_floor_alt_m[pose],
  );

// How far a user may go, as a closed ring.
function movementRing(user) {
  const ring = rim(pointOf(users, user), 0, 90, 90, plan.movement_m, 24);
  return [...ring, ring[0]];
}

// A view as rims from its axis out to its edge. Past 90 degrees it is no cone, but the same cap of a ball.
function viewRims(user) {
  const halfDeg = users.view_half_angle_deg[user];
  const steps = Math.ceil(halfDeg / 30);
  return upTo(steps + 1).map((step) =>
    rim(
      pointOf(users, user),
      users.map_azimuth_deg[user],
      users.view_elevation_deg[user],
      (halfDeg * step) / steps,
      VIEW_CONE_M,
      12,
    ),
  );
}

const hasOwnView = (user) =>
  users.view_half_angle_deg[user] < 90 ||
  (users.view_half_angle_deg[user] < 180 && users.view_elevation_deg[user] !== 90);

// The convex hull from above, closed (Andrew's monotone chain).
function outline(points) {
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turnsLeft = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
  const chain = (ordered) => {
    const kept = [];
    for (const point of ordered) {
      while (kept.length > 1 && !turnsLeft(kept.at(-2), kept.at(-1), point)) kept.pop();
      kept.push(point);
    }
    return kept;
  };
  return [...chain(sorted), ...chain(sorted.reverse()).slice(1)];
}

function beamOutline(pose) {
  const served = usersOf[stationAt(pose)].map((user) => pointOf(users, user));
  return served.length ? outline([pointOf(poses, pose), ...beamRim(pose), ...served]) : [];
}
const viewOutline = (user) => outline([pointOf(users, user), ...viewRims(user).flat()]);
const ringPoints = (flat) => upTo(flat.length / 2).map((n) => [flat[2 * n], flat[2 * n + 1]]);

function boxAround(points) {
  const [x, y] = [points.map((point) => point[0]), points.map((point) => point[1])];
  return [least(x), least(y), most(x), most(y)];
}

const grown = ([west, south, east, north], margin) => [west - margin, south - margin, east + margin, north + margin];
const longerSide = (box) => Math.max(box[2] - box[0], box[3] - box[1]);
const holds = (box, x, y) => x >= box[0] && x <= box[2] && y >= box[1] && y <= box[3];
const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

const buildings = site.buildings.map(({ rings, ...building }) => {
  const outlines = rings.map(ringPoints);
  return { ...building, outlines, box: boxAround(outlines.flat()) };
});
const zones = {
  inside: site.inside.map(ringPoints),
  outside: site.outside.map(ringPoints),
  ceilings: site.ceilings.flatMap(({ rings }) => rings.map(ringPoints)),
};
const stationBoxes = allStations.map((station) =>
  boxAround([pointOf(stations, station), ...routesTo([station]).flatMap(routeOf), ...joined([station]).flatMap(hopOf), ...usersOf[station].map((user) => pointOf(users, user))]),
);

// What a box shows: every station whose routes or links may cross it is among `reaching`.
function within(box) {
  return {
    users: surveyed.filter((user) => holds(box, users.x[user], users.y[user])),
    stations: allStations.filter((station) => holds(box, stations.x[station], stations.y[station])),
    reaching: allStations.filter((station) => overlap(box, stationBoxes[station])),
    buildings: buildings.filter((building) => overlap(box, building.box)),
  };
}

// At most `limit` items, evenly spread through the list.
const sample = (items, limit) =>
  items.length <= limit ? items : upTo(limit).map((n) => items[Math.floor((n * items.length) / limit)]);
