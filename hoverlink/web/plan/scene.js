// A plan's data, with what follows from it. A user, station, pose, aircraft or sortie is its row in its table.

import { count, distinctlyShort, megabits, whole } from './format.js';
import { boxAround, hull, pointOf, pointsIn, rim, upTo, valueAt } from './geometry.js';

/** @import { Grid, PlanData, Point, Selection } from './types.js' */

/**
 * A selection as rows. Choosing a user also chooses its station.
 * @typedef {{ user?: number, station?: number, aircraft?: number, gateway?: number }} Choice
 */

const ID_LENGTH = 28;
const VIEW_CONE_M = 12;

/** @param {number} owners @param {number[]} rows @param {(row: number) => number | undefined} ownerOf */
function grouped(owners, rows, ownerOf) {
  const groups = upTo(owners).map(() => /** @type {number[]} */ ([]));
  for (const row of rows) groups[ownerOf(row) ?? -1]?.push(row);
  return groups;
}

/** Each void takes a known value near it, since a surface must have a height everywhere. @param {Grid} grid */
function withoutVoids({ box, values }) {
  /** @template T @param {(T | null)[]} line */
  const bridged = (line) => {
    let last = line.find((value) => value !== null) ?? null;
    return line.map((value) => {
      last = value ?? last;
      return last;
    });
  };
  const rows = bridged(values.map(bridged).map((row) => (row[0] === null ? null : row)));
  return { box, values: rows.map((row) => row ?? values[0].map(() => 0)) };
}

export class Scene {
  /** @type {string[] | undefined} */
  #shortIds;
  /** @type {Point[][]} */
  #beams = [];
  /** @type {Point[][][]} */
  #legs = [];

  /** @param {PlanData} data */
  constructor(data) {
    const { users, stations, poses, fleet, sorties, site, areas } = data;
    this.data = data;
    this.users = upTo(users.id.length);
    /** The cells of areas are the last users. They are drawn as a picture, and not one by one. */
    this.surveyed = this.users.slice(0, areas?.first_cell);
    /** The required first, and then the weightiest. */
    this.uncovered = this.surveyed
      .filter((user) => !users.covered[user])
      .sort((a, b) => +users.required[b] - +users.required[a] || users.weight[b] - users.weight[a]);
    this.stations = upTo(stations.mast.length);
    this.aircraft = upTo(fleet.aircraft.length);
    this.sorties = upTo(sorties.sortie.length);
    this.gateways = upTo(data.gateways.x.length);
    this.userRows = new Map(this.users.map((user) => [users.id[user], user]));
    this.aircraftRows = new Map(this.aircraft.map((aircraft) => [fleet.aircraft[aircraft], aircraft]));
    this.sortieRows = new Map(this.sorties.map((sortie) => [sorties.sortie[sortie], sortie]));
    this.startOrder = this.sorties.toSorted((a, b) => sorties.start_s[a] - sorties.start_s[b]);

    const size = this.stations.length;
    this.usersOf = grouped(size, this.users, (user) => this.servingStation(user));
    this.surveyedOf = grouped(size, this.surveyed, (user) => this.servingStation(user));
    this.posesOf = grouped(size, upTo(poses.station.length), (pose) => poses.station[pose] - 1);
    this.sortiesTo = grouped(size, this.startOrder, (sortie) => this.stationOf(sortie));
    this.routesTo = grouped(size, data.distinct_routes, (sortie) => this.stationOf(sortie));
    this.sortiesOf = grouped(this.aircraft.length, this.startOrder, (sortie) => this.aircraftOf(sortie));
    this.routesOf = grouped(this.aircraft.length, data.distinct_routes, (sortie) => this.aircraftOf(sortie));

    this.userPoints = this.users.map((user) => pointOf(users, user));
    this.tracks = sorties.track.map((flat) => pointsIn(flat, 4));
    this.flownBy = new Map(data.flown?.sorties.map((result) => [result.sortie, result]));
    this.whyLost = new Map(data.flown?.lost);
    this.hasChannels = stations.channel.some((channel) => channel !== null);
    this.surface = site.terrain && withoutVoids(site.terrain);
    this.buildings = site.buildings.map((building) => {
      const rings = building.polygons.flat().map((ring) => pointsIn(ring));
      return { ...building, rings, box: boxAround(rings.flat()) };
    });
    /** The altitude that the map takes for its own zero. */
    this.baseAltM = this.groundAltM((site.extent[0] + site.extent[2]) / 2, (site.extent[1] + site.extent[3]) / 2);
  }

  /** @param {number} x @param {number} y */
  groundAltM(x, y) {
    return this.surface ? valueAt(this.surface, x, y) : this.data.site.level_alt_m;
  }

  /** @param {number} user */
  servingStation(user) {
    const id = this.data.users.station[user];
    return id === null ? undefined : id - 1;
  }

  /** @param {number} sortie */
  stationOf(sortie) {
    return this.data.sorties.station[sortie] - 1;
  }

  /** @param {number} sortie */
  aircraftOf(sortie) {
    return this.aircraftRows.get(this.data.sorties.aircraft[sortie]) ?? -1;
  }

  /** @param {number} station */
  colourOf(station) {
    return this.data.colours[this.data.stations.colour[station]];
  }

  /** @param {number} station */
  isRelay(station) {
    return station in this.data.relayed;
  }

  /** The pose at which a station is held at a time, if it is. @param {number} station @param {number} timeS */
  poseAt(station, timeS) {
    const { stations, sorties } = this.data;
    if (stations.mast[station]) return station;
    const sortie = this.sortiesTo[station].find(
      (row) => sorties.arrive_s[row] <= timeS && timeS < sorties.leave_s[row],
    );
    return sortie === undefined ? undefined : sorties.pose_row[sortie];
  }

  /** A route's legs, each only once, since dashes drawn there and back would fill each other's gaps. @param {number} sortie */
  routeLines(sortie) {
    const track = this.tracks[sortie];
    const name = (/** @type {Point[]} */ leg) => String(leg.map((point) => point.slice(0, 3)).sort());
    this.#legs[sortie] ??= [
      ...new Map(track.slice(1).map((end, n) => [name([track[n], end]), [track[n], end]])).values(),
    ];
    return this.#legs[sortie];
  }

  /** The far end of a pose's beam, which is its footprint where it meets the ground. @param {number} pose */
  beamRim(pose) {
    const { poses, beamwidth_deg: widthDeg } = this.data;
    const aim = [poses.page_azimuth_deg[pose], poses.elevation_deg[pose], widthDeg / 2];
    this.#beams[pose] ??= rim(pointOf(poses, pose), aim, poses.beam_length_m[pose], 32, poses.beam_floor_alt_m[pose]);
    return this.#beams[pose];
  }

  /** @param {number} pose */
  beamOutline(pose) {
    return hull([pointOf(this.data.poses, pose), ...this.beamRim(pose)]);
  }

  /** Points over a user's view, from its axis out to its edge. Past 90 degrees it is no cone. @param {number} user */
  viewPoints(user) {
    const { page_azimuth_deg: azimuths, view_elevation_deg: elevations, view_half_angle_deg: halves } = this.data.users;
    const steps = Math.ceil(halves[user] / 30);
    const aimAt = (/** @type {number} */ step) => [azimuths[user], elevations[user], (halves[user] * step) / steps];
    const apex = this.userPoints[user];
    return [apex, ...upTo(steps).flatMap((step) => rim(apex, aimAt(step + 1), VIEW_CONE_M, 12))];
  }

  /** @param {number} user */
  hasOwnView(user) {
    const { view_half_angle_deg: halves, view_elevation_deg: elevations } = this.data.users;
    return halves[user] < 90 || (halves[user] < 180 && elevations[user] !== 90);
  }

  /** @param {number} user */
  shortId(user) {
    const { id } = this.data.users;
    if (id[user].length <= ID_LENGTH) return id[user];
    this.#shortIds ??= distinctlyShort(id, ID_LENGTH);
    return this.#shortIds[user];
  }

  /** @param {number} station */
  stationName(station) {
    const { mast, name } = this.data.stations;
    const [own, kind] = [name[station], mast[station] ? ', a mast' : this.isRelay(station) ? ', a relay' : ''];
    return `Station ${station + 1}${own ? ` (${own})` : ''}${kind}`;
  }

  /** A pose has a letter only where its station has another. @param {number} pose */
  poseLetter(pose) {
    const { poses } = this.data;
    return this.posesOf[poses.station[pose] - 1].length > 1 ? poses.pose[pose] : '';
  }

  /** Such as "3 users and 900 m²". @param {number} station */
  loadOf(station) {
    const [own, size] = [this.surveyedOf[station].length, this.data.areas?.served_m2[station]];
    return [...(own || !size ? [count(own, 'user')] : []), ...(size ? [`${whole(size)} m²`] : [])].join(' and ');
  }

  /** The same, for a column headed "Users". @param {number} station */
  shortLoad(station) {
    if (this.isRelay(station)) return 'relay';
    return this.data.areas ? this.loadOf(station) : whole(this.surveyedOf[station].length);
  }

  /** @param {number} station */
  relayJob(station) {
    const [behind, people] = this.data.relayed[station];
    const load = people ? `, for ${count(people, 'user')} in all` : '';
    return `A relay, with no users of its own. It carries the traffic of ${behind}${load}. Its aim does not matter.`;
  }

  /** @param {number} station */
  uplinkShare(station) {
    const { uplink_load_mbit_per_s: loads, uplink_capacity_mbit_per_s: capacities } = this.data.stations;
    return (loads[station] ?? 0) / (capacities[station] || Infinity);
  }

  /** @param {number} station */
  uplinkLoad(station) {
    const { uplink_load_mbit_per_s: loads, uplink_capacity_mbit_per_s: capacities } = this.data.stations;
    return `${whole(Math.round(loads[station] ?? 0))} of ${megabits(capacities[station])}`;
  }

  /** Null for what this plan does not have. A sortie stands for its aircraft. @param {Selection | null} selection */
  choiceOf(selection) {
    const [kind, number] = [selection?.kind, Number(selection?.id)];
    const user = kind === 'user' ? this.userRows.get(String(selection?.id)) : undefined;
    const sortie = this.sortieRows.get(number);
    /** @type {Choice | null} */
    let choice = null;
    if (user !== undefined) choice = { user, station: this.servingStation(user) };
    if (kind === 'station' && number - 1 in this.stations) choice = { station: number - 1 };
    if (kind === 'gateway' && number - 1 in this.gateways) choice = { gateway: number - 1 };
    if (kind === 'aircraft' && this.aircraftRows.has(number)) choice = { aircraft: this.aircraftRows.get(number) };
    if (kind === 'sortie' && sortie !== undefined) choice = { aircraft: this.aircraftOf(sortie) };
    return choice;
  }

  /** @param {Choice} choice @returns {Selection} */
  selectionOf({ user, station, aircraft, gateway = 0 }) {
    if (user !== undefined) return { kind: 'user', id: this.data.users.id[user] };
    if (station !== undefined) return { kind: 'station', id: station + 1 };
    if (aircraft !== undefined) return { kind: 'aircraft', id: this.data.fleet.aircraft[aircraft] };
    return { kind: 'gateway', id: gateway + 1 };
  }

  /** @param {Choice | null} choice */
  sortiesIn(choice) {
    return this.sortiesTo[choice?.station ?? -1] ?? this.sortiesOf[choice?.aircraft ?? -1] ?? [];
  }

  /** The chosen thing's own point, and then those of what goes with it. @param {Choice} choice @returns {Point[]} */
  pointsOf({ user, station, aircraft, gateway = 0 }) {
    const { poses, fleet, gateways } = this.data;
    if (user !== undefined) return [this.userPoints[user], ...(station === undefined ? [] : [pointOf(poses, station)])];
    if (station !== undefined)
      return [pointOf(poses, station), ...this.usersOf[station].map((row) => this.userPoints[row])];
    if (aircraft === undefined) return [pointOf(gateways, gateway)];
    return [pointOf(fleet, aircraft), ...this.routesOf[aircraft].flatMap((sortie) => this.tracks[sortie])];
  }
}
