// What the pen draws besides a plan: the plain ground's grid, the scale, and a page's own marks and tracks.

import { whole } from '../plan/format.js';
import { alongTrack, EQUATOR_M, inFrame, RADIANS, roundStep, upTo } from '../plan/geometry.js';
import { ACCENT, FONT, INK, tinted } from './looks.js';

/** @import { Frame, Mark, Point } from '../plan/types.js' */
/** @import { Camera } from './cameras/camera.js' */
/** @import { Pen } from './pen.js' */
/** @typedef {Mark & { point: Point }} PlacedMark */
/** @typedef {{ label: string, colour: string, points: Point[] }} PlacedTrack */

const [BAR_PX, GRID_LINES, MOST_LABELS, CROWD] = [110, 40, 150, 2500];

/** The round length that the scale's bar and the grid's squares have, and its pixels. @param {Camera} camera */
function barOf(camera) {
  const pixelM = (EQUATOR_M * Math.cos(camera.centre().lat * RADIANS)) / (512 * 2 ** camera.zoom());
  const lengthM = roundStep(BAR_PX * pixelM);
  return [lengthM, lengthM / pixelM];
}

/** @param {Pen} pen @param {Camera} camera @param {Frame} frame @param {number} altM */
export function paintGrid(pen, camera, frame, altM) {
  const { lat, lon } = camera.centre();
  const step = (barOf(camera)[0] * Math.cos(frame.lat * RADIANS)) / Math.cos(lat * RADIANS);
  const [x, y] = inFrame(frame, lat, lon).map((middle) => step * Math.round(middle / step));
  const reach = (step * GRID_LINES) / 2;
  const lines = upTo(GRID_LINES + 1).flatMap((n) => [
    [-reach, reach].map((along) => [x - reach + n * step, y + along, altM]),
    [-reach, reach].map((along) => [x + along, y - reach + n * step, altM]),
  ]);
  pen.lines(lines, { stroke: tinted(INK, 0.06) });
}

/** The bar holds at the middle of a tilted map. @param {Pen} pen @param {Camera} camera */
export function paintScale(pen, camera) {
  const { context } = pen;
  const [[lengthM, lengthPx], y] = [barOf(camera), pen.height - 26];
  const turn = -camera.bearing() * RADIANS;
  const north = new Path2D();
  north.addPath(new Path2D('M0 -9L5 7L0 4L-5 7Z'), new DOMMatrix().translate(20, y - 2).rotate(-camera.bearing()));
  const bar = new Path2D(`M42 ${y}v5h${lengthPx}v-5`);
  context.setLineDash([]);
  for (const path of [north, bar]) Object.assign(context, { strokeStyle: '#fff', lineWidth: 4 }).stroke(path);
  Object.assign(context, { strokeStyle: INK, lineWidth: 1.5 }).stroke(bar);
  Object.assign(context, { fillStyle: INK, font: `600 11px ${FONT}` }).fill(north);
  pen.write(20 + 16 * Math.sin(turn), y - 2 - 16 * Math.cos(turn), 'N');
  pen.write(42 + lengthPx / 2, y - 4, lengthM < 1000 ? `${whole(lengthM)} m` : `${whole(lengthM / 1000)} km`);
}

/** @param {Pen} pen @param {PlacedMark[]} marks */
export function paintMarks(pen, marks) {
  const seen = marks.filter(({ point }) => pen.at(point));
  for (const { point, shape = 'dot', colour = ACCENT, size = shape === 'aircraft' ? 20 : 9 } of seen)
    pen.signs([point], { shape, colour, size: seen.length > CROWD ? Math.min(size, 3) : size });
  const labelled = seen.filter(({ label }) => label);
  for (const { point, label = '', size = 16 } of labelled.length > MOST_LABELS ? [] : labelled)
    pen.label(point, label, { clear: size / 2 + 5 });
}

/** What is yet to be flown is faint. @param {Pen} pen @param {PlacedTrack[]} tracks @param {number | null} timeS */
export function paintTracks(pen, tracks, timeS) {
  for (const { label, colour, points } of tracks) {
    const now = timeS === null ? null : alongTrack(points, timeS);
    const flown = timeS === null ? points : [...points.filter((point) => point[3] <= timeS), ...(now ? [now] : [])];
    pen.context.globalAlpha = 0.3;
    if (timeS !== null) pen.lines([points], { stroke: colour, width: 1.5 });
    pen.context.globalAlpha = 1;
    pen.lines([flown], { stroke: colour, width: 2 });
    if (!now) continue;
    pen.signs([now], { shape: 'aircraft', colour, size: 20 });
    pen.label(now, label, { clear: 14 });
  }
}
