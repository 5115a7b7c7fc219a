// How each kind of thing is drawn and named. Their properties come from the server.

import { state, things } from '../state.js';

/** @import { Geometry, Kind, Place, Thing } from '../protocol.js' */
/** @typedef {'dot' | 'triangle' | 'square' | 'hexagon' | 'diamond'} Shape */

/** `many` keeps the tool in hand after each one. @type {Record<Kind, {colour: string, shape: Shape, many?: boolean}>} */
export const LOOKS = {
  user: { colour: '#1459ad', shape: 'dot', many: true },
  area: { colour: '#1459ad', shape: 'dot' },
  zone: { colour: '#b8121f', shape: 'dot' },
  obstacle: { colour: '#66717f', shape: 'dot' },
  home: { colour: '#146c40', shape: 'triangle' },
  pad: { colour: '#146c40', shape: 'square', many: true },
  gateway: { colour: '#17222f', shape: 'hexagon' },
  mast: { colour: '#6b3fa0', shape: 'triangle' },
  station: { colour: '#6b3fa0', shape: 'diamond' },
};

/** @param {Thing} thing */
export function nameOf({ properties }) {
  const { label } = state.about.kinds[properties.kind];
  const [, row] = properties.ref.split('/');
  return String(properties.name ?? properties.id ?? `${label} ${Number(row) + 1}`);
}

/** Without a name, messages would call a shape by its file and row. @param {Kind} kind */
export function freshName(kind) {
  const { label, fields } = state.about.kinds[kind];
  if (!fields.some(({ key }) => key === 'name')) return undefined;
  const taken = things(kind).map(nameOf);
  let number = taken.length + 1;
  while (taken.includes(`${label} ${number}`)) number += 1;
  return { name: `${label} ${number}` };
}

/** @param {Place} place @returns {GeoJSON.Point} */
export const pointAt = ({ lat, lon }) => ({ type: 'Point', coordinates: [lon, lat] });

/** The corners of its outline, each of them once. @param {Geometry} geometry @returns {Place[]} */
export function cornersOf({ type, coordinates }) {
  const corners = type === 'Point' ? [coordinates] : type === 'Polygon' ? coordinates[0].slice(0, -1) : coordinates;
  return corners.map(([lon, lat]) => ({ lat, lon }));
}

/** @param {Geometry['type']} type @param {Place[]} corners @returns {Geometry} */
export function geometryOf(type, corners) {
  const coordinates = corners.map(({ lat, lon }) => [lon, lat]);
  const least = { Point: 1, LineString: 2, Polygon: 3 }[type];
  if (corners.length < least) throw new RangeError(`This needs at least ${least} corners, one to a line.`);
  if (type === 'Polygon') return { type, coordinates: [[...coordinates, coordinates[0]]] };
  if (type === 'LineString') return { type, coordinates };
  if (corners.length > 1) throw new RangeError('Give one position.');
  return pointAt(corners[0]);
}

/** Seven decimals are a centimetre. @param {Place} place */
export const spelled = ({ lat, lon }) => `${lat.toFixed(7)}, ${lon.toFixed(7)}`;
