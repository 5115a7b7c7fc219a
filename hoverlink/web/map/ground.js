// What a plan has on the ground: outlines, and pictures of the relief and the signal.

import { clamp, least, most, pointsIn } from '../plan/geometry.js';
import { GROUND, SIGNAL } from './looks.js';

/** @import { Box, Grid, Polygon } from '../plan/types.js' */
/** @import { Scene } from '../plan/scene.js' */
/** @import { Pen } from './pen.js' */
/** @typedef {{ polygon: Polygon, heightM?: number }} Patch */
/** @typedef {{ canvas: HTMLCanvasElement, box: Box }} Picture */

/** The layer whose switch shows each picture. */
export const PICTURES = { relief: 'terrain', signal: 'areas' };

/** By the names of `GROUND`. A contour is a polygon of one open ring. @param {Scene} scene @returns {Record<string, Patch[]>} */
export function patchesOf(scene) {
  const { site, areas } = scene.data;
  const flat = (/** @type {Polygon[]} */ polygons = []) => polygons.map((polygon) => ({ polygon }));
  const built = (/** @type {string} */ kind) =>
    scene.buildings
      .filter((building) => building.kind === kind)
      .flatMap(({ polygons, box, roof_alt_m: roofAltM }) => {
        const heightM = Math.max(roofAltM - scene.groundAltM((box[0] + box[2]) / 2, (box[1] + box[3]) / 2), 0.2);
        return polygons.map((polygon) => ({ polygon, heightM }));
      });
  return {
    contours: flat(site.contours.map((line) => [line])),
    unserved: flat(areas?.unserved),
    areas: flat(areas?.outlines),
    known: built('known'),
    assumed: built('assumed'),
    slender: built('slender'),
    outside: flat(site.outside),
    inside: flat(site.inside),
    ceilings: flat(site.ceilings),
  };
}

/** @param {Grid} grid @param {(row: number, column: number) => number[] | null} colourAt @returns {Picture} */
function pictureOf({ box, values }, colourAt) {
  const [width, height] = [values[0].length, values.length];
  const image = new ImageData(width, height);
  for (let row = 0; row < height; row += 1)
    for (let column = 0; column < width; column += 1)
      image.data.set(colourAt(row, column) ?? [], 4 * ((height - 1 - row) * width + column));
  const canvas = Object.assign(document.createElement('canvas'), { width, height });
  canvas.getContext('2d')?.putImageData(image, 0, 0);
  const half = [(box[2] - box[0]) / (width - 1) / 2, (box[3] - box[1]) / (height - 1) / 2];
  return { canvas, box: box.map((edge, k) => edge + (k < 2 ? -1 : 1) * half[k % 2]) };
}

/** Lit from the north-west. A void stays clear. @param {Grid} terrain */
function relief(terrain) {
  const { box, values } = terrain;
  const stepM = (box[2] - box[0]) / (values[0].length - 1);
  return pictureOf(terrain, (row, column) => {
    const here = values[row][column];
    if (here === null) return null;
    const near = (/** @type {number} */ up) => values[row + up]?.[column - up] ?? here;
    const shade = Math.tanh((near(1) - near(-1)) / (1.5 * stepM));
    return [150 - 80 * shade, 140 - 75 * shade, 105 - 60 * shade, 45 + 35 * shade];
  });
}

/** The least and most of an area's picture, or null if none of it is served. @param {Grid} picture */
export function signalRange(picture) {
  const known = picture.values.flat().filter((value) => value !== null);
  return known.length ? [least(known), most(known)] : null;
}

/** @param {Grid} picture */
function signal(picture) {
  const [low, high] = signalRange(picture) ?? [0, 0];
  const stops = SIGNAL.map((colour) => [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16)));
  return pictureOf(picture, (row, column) => {
    const value = picture.values[row][column];
    if (value === null) return null;
    const place = high > low ? (2 * (value - low)) / (high - low) : 1;
    const stop = clamp(Math.floor(place), 0, 1);
    return [...stops[stop].map((part, k) => part + (place - stop) * (stops[stop + 1][k] - part)), 190];
  });
}

/** By the names of `PICTURES`. @param {Scene} scene @returns {Record<string, Picture | null>} */
export function picturesOf({ data: { site, areas } }) {
  return { relief: site.terrain && relief(site.terrain), signal: areas && signal(areas.picture) };
}

/** The ground as the pen draws it, where there is no WebGL. */
export class FlatGround {
  /** @param {Scene} scene */
  constructor(scene) {
    this.pictures = picturesOf(scene);
    this.outlines = Object.entries(patchesOf(scene)).map(([name, patches]) => ({
      look: GROUND[name],
      polygons: patches.map(({ polygon }) => polygon.map((ring) => pointsIn(ring))),
    }));
  }

  /** @param {Pen} pen @param {(layer: string) => boolean} shows */
  paint(pen, shows) {
    for (const [name, layer] of Object.entries(PICTURES)) {
      const picture = this.pictures[name];
      if (!picture || !shows(layer)) continue;
      const [west, south, east, north] = picture.box;
      const [start, end] = [pen.at([west, north], Infinity), pen.at([east, south], Infinity)];
      if (start && end) pen.context.drawImage(picture.canvas, start[0], start[1], end[0] - start[0], end[1] - start[1]);
    }
    for (const { look, polygons } of this.outlines)
      for (const rings of shows(look.layer) ? polygons : []) pen.lines(rings, look);
  }
}
