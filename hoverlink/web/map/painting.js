// A plan's users, stations, links and flights, as the pen draws them in one frame.

import { shortened } from '../plan/format.js';
import { alongTrack, between, boxAround, pointOf, rim, sample } from '../plan/geometry.js';
import { CHANNEL_SHAPES, FONT, GROUND, IDLE, INK, tinted, WRONG } from './looks.js';

/** @import { Choice, Scene } from '../plan/scene.js' */
/** @import { Point } from '../plan/types.js' */
/** @import { Pen } from './pen.js' */

/**
 * @typedef {object} Moment
 * @property {(layer: string) => boolean} shows
 * @property {Choice | null} choice
 * @property {number | null} timeS Null shows the whole plan at once.
 * @property {boolean} isTilted
 */

/** With more than these in view, a kind is left out: it would hide the rest, and slow the map. */
const MOST = { flights: 200, links: 2000, views: 400, labels: 150 };
const FADED = 0.3;

/** @type {WeakMap<Scene, Point[][]>} */
const reaches = new WeakMap();

/** For each station, the corners of a box round its users, routes and uplink. @param {Scene} scene */
function reachesOf(scene) {
  const known =
    reaches.get(scene) ??
    scene.stations.map((station) => {
      const [end, routes] = [scene.data.stations.uplink_end[station], scene.routesTo[station]];
      const points = [
        ...scene.pointsOf({ station }),
        ...routes.flatMap((row) => scene.tracks[row]),
        ...(end ? [end] : []),
      ];
      const [west, south, east, north] = boxAround(points);
      const heights = [points[0][2], scene.data.poses.beam_floor_alt_m[station]];
      return [west, east].flatMap((x) => [south, north].flatMap((y) => heights.map((z) => [x, y, z])));
    });
  reaches.set(scene, known);
  return known;
}

export class Painting {
  /** What there was too much of to draw. @type {string[]} */
  leftOut = [];

  /** @param {Pen} pen @param {Scene} scene @param {Moment} moment */
  constructor(pen, scene, moment) {
    this.pen = pen;
    this.scene = scene;
    this.data = scene.data;
    this.moment = moment;
    this.shows = moment.shows;
    this.near = reachesOf(scene).flatMap((corners, station) => (pen.mayShow(corners) ? [station] : []));
    this.users = this.shows('users') ? scene.surveyed.filter((user) => pen.at(scene.userPoints[user])) : [];
    const room = Math.sqrt((pen.width * pen.height) / Math.max(this.users.length, 1));
    this.userPx = room < 14 ? 3 : room < 26 ? 5 : room < 45 ? 7 : 9;
    this.stationPx = this.near.length > 800 ? 4 : this.near.length > MOST.flights ? 8 : this.near.length > 40 ? 11 : 15;
  }

  paint() {
    const { pen, scene, near } = this;
    const { choice } = this.moment;
    const isDetailed = this.#fits(near.length, MOST.flights, 'beams, links, routes and pads');
    const links = near.reduce((sum, station) => sum + scene.surveyedOf[station].length, 0);
    const hasLinks = isDetailed && this.shows('links') && this.#fits(links, MOST.links, 'links');
    const chosen = choice?.station === undefined ? [] : [choice.station];
    const chosenRoutes = scene.routesOf[choice?.aircraft ?? -1] ?? scene.routesTo[choice?.station ?? -1] ?? [];

    pen.context.globalAlpha = chosen.length || chosenRoutes.length ? FADED : 1;
    this.#aroundUsers();
    if (isDetailed && this.shows('beams')) this.#beams(near);
    if (hasLinks) this.#links(near);
    if (this.shows('backhaul')) this.#backhaul(near);
    if (isDetailed && this.shows('routes')) this.#routes(near.flatMap((station) => scene.routesTo[station]));
    // A flight may have strayed anywhere, so its station need not be near.
    if (isDetailed && this.shows('flown')) this.#flown([...scene.flownBy.keys()]);
    pen.context.globalAlpha = chosen.length ? 1.5 * FADED : 1;
    this.#served(this.users);

    pen.context.globalAlpha = 1;
    this.#beams(chosen);
    this.#links(chosen);
    if (this.shows('backhaul')) this.#backhaul(chosen);
    if (this.shows('routes')) this.#routes(chosenRoutes);
    if (this.shows('flown')) this.#flown(scene.sortiesIn(choice));
    if (this.shows('users')) this.#served(chosen.flatMap((station) => scene.surveyedOf[station]));
    this.#unserved();
    if (this.shows('pads'))
      this.#pads(isDetailed ? scene.aircraft : scene.sortiesIn(choice).map((row) => scene.aircraftOf(row)));
    this.#stations(isDetailed);
    if (this.shows('gateways')) this.#gateways();
    this.#aircraft();
    this.#chosen();
    this.#names();
  }

  /** @param {number} number @param {number} limit @param {string} name */
  #fits(number, limit, name) {
    if (number > limit) this.leftOut.push(name);
    return number <= limit;
  }

  /** Where a station serves from, if it does at this moment. @param {number} station */
  #poseOf(station) {
    return this.moment.timeS === null ? station : this.scene.poseAt(station, this.moment.timeS);
  }

  #aroundUsers() {
    const { pen, scene, users } = this;
    if (this.shows('views') && this.#fits(users.length, MOST.views, 'view cones'))
      for (const user of users)
        pen.solid(scene.viewPoints(user), { fill: tinted(INK, 0.05), stroke: tinted(INK, 0.2), width: 0.6 });
    if (this.shows('movement') && this.#fits(users.length, MOST.views, 'circles of movement'))
      for (const user of users)
        pen.solid(rim(scene.userPoints[user], [0, 90, 90], this.data.movement_m, 24), { stroke: tinted(INK, 0.4) });
  }

  /** @param {number[]} stations */
  #beams(stations) {
    const { pen, scene } = this;
    for (const station of stations) {
      const [pose, colour] = [this.#poseOf(station), scene.colourOf(station)];
      if (pose === undefined || !scene.usersOf[station].length) continue;
      const footprint = scene.beamRim(pose);
      pen.solid([pointOf(this.data.poses, pose), ...footprint], { fill: tinted(colour, 0.09) });
      pen.lines([[...footprint, footprint[0]]], { fill: tinted(colour, 0.1), stroke: tinted(colour, 0.55) });
    }
  }

  /** @param {number[]} stations */
  #links(stations) {
    const { pen, scene } = this;
    for (const station of stations) {
      const pose = this.#poseOf(station);
      if (pose === undefined) continue;
      const [from, users] = [pointOf(this.data.poses, pose), sample(scene.surveyedOf[station], MOST.links)];
      const stroke = tinted(scene.colourOf(station), users.length > 30 ? 0.2 : 0.45);
      pen.lines(
        users.map((user) => [from, scene.userPoints[user]]),
        { stroke, width: 0.8 },
      );
    }
  }

  /** @param {number[]} stations */
  #backhaul(stations) {
    for (const station of stations) {
      const [pose, end] = [this.#poseOf(station), this.data.stations.uplink_end[station]];
      if (pose === undefined || !end) continue;
      const share = this.scene.uplinkShare(station);
      const width = (this.near.length > MOST.flights ? 0.4 : 1) * (1.8 + 3.5 * Math.min(share, 1));
      this.pen.lines([[pointOf(this.data.poses, pose), end]], { stroke: tinted(share > 1 ? WRONG : INK, 0.7), width });
    }
  }

  /** @param {number[]} sorties */
  #routes(sorties) {
    const [opacity, width] = sorties.length > 25 ? [0.5, 1] : [0.9, 1.6];
    for (const sortie of sorties) {
      const stroke = tinted(this.scene.colourOf(this.scene.stationOf(sortie)), opacity);
      this.pen.lines(this.scene.routeLines(sortie), { stroke, width, dashes: [5, 4] });
    }
  }

  /** @param {number[]} sorties */
  #flown(sorties) {
    const tracks = sorties.map((sortie) => this.scene.flownBy.get(sortie)?.track ?? []);
    this.pen.lines(tracks, { stroke: tinted(INK, 0.85), width: 1.3 });
  }

  /** @param {number[]} users */
  #served(users) {
    const { scene, data } = this;
    const covered = users.filter((user) => data.users.covered[user]);
    const places = scene.stations.map((station) =>
      this.#poseOf(station) === undefined ? -1 : data.stations.colour[station],
    );
    /** @type {Map<number, Point[]>} */
    const byColour = new Map();
    for (const user of covered) {
      const place = places[scene.servingStation(user) ?? 0];
      if (!byColour.get(place)?.push(scene.userPoints[user])) byColour.set(place, [scene.userPoints[user]]);
    }
    for (const [place, points] of byColour) {
      const shape = (scene.hasChannels && CHANNEL_SHAPES[place % CHANNEL_SHAPES.length]) || 'dot';
      this.pen.signs(points, { shape, colour: data.colours[place] ?? IDLE, size: this.userPx });
    }
  }

  #unserved() {
    const { pen, scene, users, userPx } = this;
    const { covered, required } = this.data.users;
    const points = (/** @type {(user: number) => boolean} */ test) =>
      users.filter(test).map((user) => scene.userPoints[user]);
    const uncovered = points((user) => !covered[user]);
    const cross = { shape: 'cross', colour: WRONG, size: uncovered.length > 300 ? Math.max(userPx, 5) : 11 };
    // Twice, or in a crowd each one's white edge would rub out its neighbours.
    for (const outline of ['#fff', 'transparent']) pen.signs(uncovered, { ...cross, outline });
    pen.signs(
      points((user) => scene.whyLost.has(user)),
      { shape: 'ring', colour: WRONG, size: userPx + 5 },
    );
    pen.signs(
      points((user) => required[user]),
      { shape: 'ring', colour: INK, size: userPx + 10 },
    );
  }

  /** @param {number[]} aircraft */
  #pads(aircraft) {
    const { pen } = this;
    const { fleet } = this.data;
    const size = this.near.length > 40 ? 8 : 15;
    /** @type {number[] | null} */
    let last = null;
    for (const row of aircraft) {
      const [point, text] = [pointOf(fleet, row), String(fleet.aircraft[row])];
      const pixel = pen.at(point);
      if (!pixel) continue;
      const isApart = !last || Math.hypot(pixel[0] - last[0], pixel[1] - last[1]) > size / 2;
      pen.signs([point], { shape: 'square', colour: '#fff', outline: INK, size: size - 2 });
      pen.reserve(point, size);
      pen.context.font = `600 ${text.length > 2 ? 7 : 10}px ${FONT}`;
      if (size > 8 && isApart) pen.write(pixel[0], pixel[1] + 0.5, text);
      last = pixel;
    }
  }

  /** A line down to the ground. @param {Point} top @param {number} heightM @param {boolean} isPole */
  #stem(top, heightM, isPole) {
    const look = isPole ? { stroke: INK, width: 2 } : { stroke: tinted(INK, 0.35), dashes: [1, 3] };
    if (this.moment.isTilted) this.pen.lines([[top, [top[0], top[1], top[2] - heightM]]], look);
  }

  /** @param {boolean} isDetailed */
  #stations(isDetailed) {
    const { pen, scene, stationPx: size } = this;
    const { poses, stations } = this.data;
    for (const station of this.near) {
      const [point, colour, isMast] = [pointOf(poses, station), scene.colourOf(station), stations.mast[station]];
      const [held, shape] = [this.#poseOf(station), isMast ? 'mast' : 'diamond'];
      if (isDetailed) this.#stem(point, poses.height_agl_m[station], isMast);
      for (const pose of scene.posesOf[station].toReversed()) {
        const look =
          pose === held ? { colour, outline: '#fff', size } : { colour: '#fff', outline: colour, size: 0.7 * size };
        if (isDetailed || pose === station)
          pen.signs([pointOf(poses, pose)], { shape, ...look, ...(size < 5 && { colour: INK }) });
      }
      if (!isDetailed) continue;
      if (stations.name[station] && !isMast)
        pen.signs([point], { shape: 'dot', colour: INK, size: Math.max(size / 3, 4.5) });
      pen.reserve(point, size);
    }
  }

  #gateways() {
    const { gateways } = this.data;
    for (const row of this.scene.gateways) {
      this.#stem(pointOf(gateways, row), gateways.height_agl_m[row], true);
      this.pen.signs([pointOf(gateways, row)], { shape: 'hexagon', colour: INK, size: 16 });
      this.pen.reserve(pointOf(gateways, row), 16);
    }
  }

  /** Where the fleet was flown, a ring is where the plan expected each aircraft. */
  #aircraft() {
    const { pen, scene } = this;
    const { timeS } = this.moment;
    if (timeS === null) return;
    const size = this.near.length > MOST.flights ? 7 : 20;
    for (const sortie of scene.sorties) {
      const track = this.shows('flown') && scene.flownBy.get(sortie)?.track;
      const [planned, colour] = [alongTrack(scene.tracks[sortie], timeS), scene.colourOf(scene.stationOf(sortie))];
      const point = track ? alongTrack(track, timeS) : planned;
      if (track && planned) pen.signs([planned], { shape: 'ring', colour, size });
      if (!point) continue;
      pen.signs([point], { shape: 'aircraft', colour: INK, size });
      if (size > 7) pen.label(point, `A${this.data.sorties.aircraft[sortie]}`, { clear: 14, size: 11 });
      pen.reserve(point, size);
    }
  }

  #chosen() {
    const { pen, scene } = this;
    const { choice } = this.moment;
    if (!choice) return;
    const [point, station] = scene.pointsOf(choice);
    if (choice.user !== undefined && station) pen.lines([[point, station]], { stroke: INK, width: 2 });
    pen.signs([point], { shape: 'ring', colour: INK, size: 27 });
    if (choice.user !== undefined) pen.label(point, scene.shortId(choice.user), { clear: 17 });
  }

  /** The most telling come first, as a label gives way to those before it. */
  #names() {
    const { pen, scene, data } = this;
    const { poses, stations, gateways, site, areas, users } = data;
    const chosen = this.moment.choice?.station;
    const named = new Set([
      ...(chosen === undefined ? [] : [chosen]),
      ...(this.near.length > MOST.labels ? [] : this.near),
    ]);
    for (const station of named) {
      const own = shortened(stations.name[station], 20) || (scene.isRelay(station) ? 'relay' : '');
      const lettering = {
        clear: station === chosen ? 17 : this.stationPx / 2 + 5,
        weight: 700,
        size: named.size > 40 ? 11 : 13,
      };
      pen.label(pointOf(poses, station), `S${station + 1} ${own}`.trim(), lettering);
    }
    for (const row of this.shows('gateways') ? scene.gateways : [])
      pen.label(pointOf(gateways, row), `Gateway ${row + 1}`, { clear: 12 });
    for (const user of this.users
      .filter((row) => users.required[row] && row !== this.moment.choice?.user)
      .slice(0, MOST.labels))
      pen.label(scene.userPoints[user], scene.shortId(user), { clear: 13, colour: users.covered[user] ? INK : WRONG });
    for (const { kind, text, at } of [...(areas?.labels ?? []), ...site.labels]) {
      const { layer, stroke } = GROUND[kind];
      const lettering =
        kind === 'contours' ? { colour: '#7d7358', weight: 400, size: 10 } : { colour: stroke, size: 11 };
      if (this.shows(layer)) pen.label([at[0], at[1], scene.groundAltM(at[0], at[1])], shortened(text, 60), lettering);
    }
    for (const station of this.shows('backhaul') && chosen !== undefined && this.moment.choice?.user === undefined
      ? [chosen]
      : []) {
      const end = stations.uplink_end[station];
      if (end)
        pen.label(between(pointOf(poses, station), end, 0.5), scene.uplinkLoad(station), { size: 11, weight: 500 });
    }
  }
}
