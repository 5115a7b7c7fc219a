// The colours and shapes that the map, its key and the cards' sketches share.

export const INK = '#17222f';
export const ACCENT = '#1459ad';
export const WRONG = '#d11a2a';
export const IDLE = '#9aa5b1';
export const LAND = '#f3f1ec';
export const FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif';
export const SIGNAL = ['#dcecf5', '#7cc0c4', '#1f6f8b'];

/** @param {string} colour As #rrggbb. @param {number} opacity */
export const tinted = (colour, opacity) =>
  `${colour}${Math.round(255 * opacity)
    .toString(16)
    .padStart(2, '0')}`;

/** @param {number} x @param {number} y @param {number} r */
const circle = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 1 ${2 * r} 0a${r} ${r} 0 1 1 ${-2 * r} 0Z`;

/** Paths of about unit radius. @type {Record<string, string>} */
export const SHAPES = {
  dot: circle(0, 0, 1),
  ring: circle(0, 0, 1),
  square: 'M-.9 -.9H.9V.9H-.9Z',
  triangle: 'M0 -1.2L1.1 .8H-1.1Z',
  wedge: 'M0 1.2L1.1 -.8H-1.1Z',
  diamond: 'M0 -1.15L1.15 0L0 1.15L-1.15 0Z',
  hexagon: 'M0 -1L.87 -.5V.5L0 1L-.87 .5V-.5Z',
  plus: 'M-.4 -1.1H.4V-.4H1.1V.4H.4V1.1H-.4V.4H-1.1V-.4H-.4Z',
  cross: 'M-1 -.6L-.6 -1L0 -.4L.6 -1L1 -.6L.4 0L1 .6L.6 1L0 .4L-.6 1L-1 .6L-.4 0Z',
  mast: 'M0 -1.25L.95 1H.4L0 .45L-.4 1H-.95Z',
  aircraft:
    [-0.6, 0.6].flatMap((x) => [-0.6, 0.6].map((y) => circle(x, y, 0.36))).join('') +
    'M-.5 -.7L0 -.2L.5 -.7L.7 -.5L.2 0L.7 .5L.5 .7L0 .2L-.5 .7L-.7 .5L-.2 0L-.7 -.5Z',
};

/** Users differ in shape by channel too, for those who cannot tell the colours apart. */
export const CHANNEL_SHAPES = ['dot', 'square', 'triangle', 'wedge', 'hexagon', 'plus'];

/** @typedef {{ label: string, layer: string, fill?: string, stroke?: string, width?: number, dashes?: number[] }} Look */

/** What lies on the ground, from the bottom up. @type {Record<string, Look>} */
export const GROUND = {
  contours: { label: 'Contour', layer: 'terrain', stroke: '#b5a583', width: 0.7 },
  unserved: { label: 'Not served', layer: 'areas', fill: tinted(WRONG, 0.55) },
  areas: { label: 'Area', layer: 'areas', stroke: INK, width: 1.5 },
  known: { label: 'Building', layer: 'buildings', fill: '#c9ced6', stroke: '#a3abb7', width: 0.8 },
  assumed: { label: 'Building of assumed height', layer: 'buildings', fill: '#f4ecd9', stroke: INK, width: 0.8 },
  slender: { label: 'Wire or mast', layer: 'buildings', fill: '#dcc6ec', stroke: '#6b2f99', width: 0.8 },
  outside: { label: 'Keep out', layer: 'zones', fill: tinted(WRONG, 0.1), stroke: WRONG, width: 1.5, dashes: [6, 3] },
  inside: { label: 'Stay inside', layer: 'zones', stroke: '#146c40', width: 2, dashes: [10, 4] },
  ceilings: { label: 'Ceiling', layer: 'zones', fill: '#6b2f990f', stroke: '#6b2f99', width: 1.5, dashes: [2, 3] },
};
