// One aircraft's flight card: the fields that fill templates/card.html.

import { swatch } from '../panels/picks.js';
import { facts, flagged, list, scroller } from '../panels/tables.js';
import { byId, element, fill } from '../plan/dom.js';
import { clock, count, decibels, degrees, fixed, metres, minutesUp, whole } from '../plan/format.js';
import { most } from '../plan/geometry.js';
import { onEveryPage } from './printing.js';
import { sketch } from './sketch.js';
import { handoverWindow, poseName, reliefOf, relievedBy } from './sorties.js';

/** @import { Child } from '../plan/dom.js' */
/** @import { Scene } from '../plan/scene.js' */

/** The characters of a list of users that still fit the page. */
const ID_ROOM = 150;

/** @param {Child} text */
const bold = (text) => element('b', {}, text);

/** @param {Child} first @param {(string | false)[]} rest */
const stacked = (first, ...rest) =>
  element(
    'span',
    {},
    first,
    rest.map((text) => text && element('small', {}, text)),
  );

/** @param {string} mission */
const stemOf = (mission) => mission.replace(/.*\/(.*)\.waypoints/, '$1');

export class Card {
  /** @param {Scene} scene @param {import('./types.js').Paperwork} paperwork @param {number} aircraft */
  constructor(scene, paperwork, aircraft) {
    this.scene = scene;
    this.data = scene.data;
    this.paperwork = paperwork;
    this.cards = paperwork.cards;
    this.aircraft = aircraft;
    this.own = scene.sortiesOf[aircraft];
    this.name = `Aircraft ${scene.data.fleet.aircraft[aircraft]}`;
  }

  element() {
    const { aircraft } = this;
    const { fleet } = this.data;
    const suggested = element('p', { className: 'notice caution' }, 'Only suggested. Inspect it first.');
    /** @type {Record<string, Child>} */
    const fields = {
      name: `${this.name} of ${whole(fleet.aircraft.length)}`,
      padName: `Pad ${fleet.aircraft[aircraft]}`,
      pad: [
        facts(this.#position(fleet.pad_lat[aircraft], fleet.pad_lon[aircraft], fleet.z[aircraft])),
        fleet.pad_suggested[aircraft] && suggested,
      ],
      ...(this.own.length ? this.#flying() : { mission: 'It has no sortie, and stays on the ground.' }),
    };
    const made = document.importNode(/** @type {HTMLTemplateElement} */ (byId('card-template')).content, true);
    for (const part of made.querySelectorAll('[data-with]'))
      if (!(`${part.getAttribute('data-with')}` in fields)) part.remove();
    for (const slot of made.querySelectorAll('[data-field]')) fill(slot, fields[`${slot.getAttribute('data-field')}`]);
    return made;
  }

  #flying() {
    const { scene } = this;
    const [first, ...later] = this.own;
    const takesTurns = later.length > 0 || (reliefOf(scene, first) ?? relievedBy(scene, first)) !== undefined;
    return {
      ...(takesTurns ? this.#turns() : this.#oneSortie(first)),
      start: clock(this.data.sorties.start_s[first]),
      startName: later.length ? 'First start' : 'Start',
      sketch: sketch(scene, this.aircraft),
      ...this.#emergencies(),
      limits: this.#limits(),
      setUp: this.#setUp(),
    };
  }

  /** @param {number} lat @param {number} lon @param {number} altM */
  #position(lat, lon, altM) {
    const altitude = this.data.site.sea_level_known ? [['Above sea level', metres(altM)]] : [];
    return [['Latitude', lat.toFixed(7)], ['Longitude', lon.toFixed(7)], ...altitude];
  }

  /** As many of some users as fit, out of a total. @param {number[]} users @param {number} total */
  #someNames(users, total, whereElse = '') {
    let room = ID_ROOM;
    const ids = users
      .map((user) => this.scene.shortId(user))
      .filter((id) => {
        room -= id.length + 2;
        return room >= 0;
      });
    const named = ids.flatMap((id) => [', ', element('bdi', {}, id)]).slice(1);
    return total > ids.length ? [...named, ` and ${whole(total - ids.length)} more${whereElse}`] : named;
  }

  #beneath() {
    const { users: total, nearest, size_m2: size } = this.cards.beneath[this.aircraft];
    const ground = size > 0 && bold(`${whole(size)} m² of the area`);
    if (!total) return ground || 'no surveyed user, though others may be there';
    return [ground, ground && ' and ', bold(count(total, 'user')), ' (', ...this.#someNames(nearest, total), ')'];
  }

  #emergencies() {
    const { aircraft, own, cards } = this;
    const { fleet, sorties } = this.data;
    const [hazard, unreachedS] = [fleet.return_hazard[aircraft], cards.unreached_s[aircraft]];
    const partners = cards.partners[aircraft]?.map(([other, gap]) => `${other} (${metres(gap)})`);
    return {
      partners: partners && `Nearest to its route: aircraft ${partners.join(', ')}.`,
      returnTime: minutesUp(most(own.map((sortie) => sorties.longest_return_s[sortie]))),
      hazard: hazard && flagged(true, `RTL may ${hazard}.`),
      straight:
        !hazard &&
        `RTL clears known ground and buildings from ${metres(fleet.best_return_height_m[aircraft])} above the pad.`,
      beneath: this.#beneath(),
      drift: `${whole(cards.drift_m[aircraft])} m`,
      unreached:
        own.length > 1
          ? `within ${minutesUp(unreachedS)} of its start`
          : `by ${clock(sorties.start_s[own[0]] + unreachedS)}`,
    };
  }

  #limits() {
    const [wind, air] = [
      ['Wind, with gusts', `up to ${this.paperwork.wind_limit_m_per_s} m/s`],
      this.cards.air[this.aircraft],
    ];
    if (!air) return facts([wind]);
    const [coldest, hottest, errorM] = air;
    const doubt = 'The site’s altitude is not known. Take 6.5 °C off for each 1,000 m above the sea.';
    return [
      facts([
        wind,
        ['Air at the pad', `${coldest} to ${hottest} °C`],
        ['Height then off by', `up to ${metres(errorM)}`],
      ]),
      !this.data.site.sea_level_known && element('p', { className: 'hint' }, doubt),
    ];
  }

  #setUp() {
    const { aircraft, cards, paperwork } = this;
    const [byHand, [ceiling, radius]] = [cards.crew_settings[aircraft], cards.fence_room[aircraft]];
    const fence = cards.has_fence[aircraft] ? ', and loads the fence. Without upload, load the fence file too' : '';
    const room = `A fence’s own limits must leave it room: FENCE_ALT_MAX at least ${ceiling} m, FENCE_RADIUS at least ${radius} m.`;
    const mark = ` Upload takes ${paperwork.on_the_pad_m} m off, and up to ${paperwork.most_off_pad_m} m only if every clearance still holds.`;
    const steps = [
      ['Load ', bold(`${stemOf(this.data.sorties.mission[this.own[0]])}.param`), `. Upload checks it${fence}.`],
      ...Object.values(byHand),
      ...('FENCE_ALT_MAX' in byHand ? [] : [room]),
      [bold('Stand it on its mark.'), mark],
    ];
    return element(
      'ol',
      {},
      steps.map((step) => element('li', {}, step)),
    );
  }

  /** @param {number} station */
  #network(station) {
    const { scene } = this;
    const { channel, uplink, weakest_snr_db: weakest } = this.data.stations;
    const radios = bold([
      channel[station] && `Channel ${channel[station]}. `,
      uplink[station] && `Uplink to ${uplink[station]}. `,
    ]);
    if (scene.isRelay(station)) return [radios, `${scene.relayJob(station)} Keep its users’ radio off.`];
    if (!scene.usersOf[station].length) return [radios, 'It serves nobody. Keep its users’ radio off.'];
    const own = scene.surveyedOf[station];
    const lead = `${scene.loadOf(station)}, the weakest at ${decibels(weakest[station])}${own.length ? ': ' : ''}`;
    return [radios, bold(lead), ...this.#someNames(own, own.length, ', in users.csv')];
  }

  /** For an aircraft that flies once, and has its station to itself. @param {number} sortie */
  #oneSortie(sortie) {
    const { sorties, poses } = this.data;
    const [station, pose] = [this.scene.stationOf(sortie), sorties.pose_row[sortie]];
    return {
      mission: `Sortie ${sorties.sortie[sortie]} · ${sorties.mission[sortie]}`,
      stationName: this.scene.stationName(station),
      station: facts([
        ...this.#position(poses.lat[pose], poses.lon[pose], poses.z[pose]),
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
      users: this.#network(station),
    };
  }

  #turns() {
    const { own } = this;
    const headings = [
      'Sortie, file',
      'Start',
      'Hold for (see the sheet)',
      'Station',
      'Above pad; heading, pitch',
      'Radios on',
      'Radios off',
      'Landed',
    ];
    const table = list(
      headings,
      own.map((sortie) => this.#turn(sortie)),
    );
    onEveryPage(table, this.name);
    return {
      mission: `${count(own.length, 'sortie')}, each on a fresh battery`,
      sorties: scroller(table),
      ...(own.length > 1 && { swaps: '' }),
    };
  }

  /** @param {number} sortie */
  #turn(sortie) {
    const { scene } = this;
    const { sorties, stations, poses } = this.data;
    const [old, relief] = [relievedBy(scene, sortie), reliefOf(scene, sortie)];
    const [station, pose, uploadS] = [scene.stationOf(sortie), sorties.pose_row[sortie], sorties.upload_by_s[sortie]];
    const [channel, uplink] = [stations.channel[station], stations.uplink[station]];
    const radios = [
      scene.isRelay(station) && 'relay',
      channel && `channel ${channel}`,
      uplink && `uplink to ${uplink}`,
    ];
    const awaited = (sorties.waits_for[sortie]?.split(' ') ?? []).map(
      (id) => sorties.aircraft[scene.sortieRows.get(Number(id)) ?? -1],
    );
    const heights = `${metres(sorties.height_above_pad_m[sortie])}, top ${metres(sorties.highest_above_pad_m[sortie])}`;
    return [
      stacked(bold(sorties.sortie[sortie]), stemOf(sorties.mission[sortie])),
      stacked(bold(clock(sorties.start_s[sortie])), uploadS !== null && `upload by ${clock(uploadS)}`),
      awaited.length ? `aircraft ${awaited.sort((a, b) => a - b).join(', ')}` : '–',
      stacked([swatch(scene.colourOf(station)), bold(poseName(scene, sortie))], radios.filter(Boolean).join(', ')),
      stacked(heights, `${degrees(poses.azimuth_deg[pose], 0)}, ${degrees(poses.elevation_deg[pose], 0)}`),
      old === undefined
        ? 'at the start'
        : stacked(handoverWindow(scene, sortie), `from aircraft ${sorties.aircraft[old]}`),
      relief === undefined
        ? 'at the end'
        : stacked(handoverWindow(scene, relief), `to aircraft ${sorties.aircraft[relief]}`),
      stacked(clock(sorties.land_s[sortie]), `by ${clock(sorties.land_by_s[sortie])}`),
    ];
  }
}
