// Frames, boxes, cones and tracks.

/** @import { Box, Frame, Grid, Point, Points } from './types.js' */

export const RADIANS = Math.PI / 180;
export const EQUATOR_M = 2 * Math.PI * 6378137;

/** @param {number} length */
export const upTo = (length) => Array.from({ length }, (_, n) => n);

/** @param {number[]} values */
export const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);

/** @param {number[]} values */
export const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** At most `limit` items, evenly spread through the list. @template T @param {T[]} items @param {number} limit */
export const sample = (items, limit) =>
  items.length <= limit ? items : upTo(limit).map((n) => items[Math.floor((n * items.length) / limit)]);

/** The largest of 1, 2, 5, 10, 20 and so on that is no more than a value. @param {number} value */
export function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value) ?? 1);
}

/** Shares of the web map's width and height, from its north-west corner. @param {number} lat @param {number} lon */
export const mercator = (lat, lon) => [
  lon / 360 + 0.5,
  0.5 - Math.asinh(Math.tan(clamp(lat, -89, 89) * RADIANS)) / (2 * Math.PI),
];

/** @param {number} across @param {number} down */
export const fromMercator = (across, down) => ({
  lat: Math.atan(Math.sinh(Math.PI * (1 - 2 * down))) / RADIANS,
  lon: 360 * across - 180,
});

/** @param {number} lat @param {number} lon @returns {Frame} */
export function frameAt(lat, lon) {
  const side = EQUATOR_M * Math.cos(clamp(lat, -89, 89) * RADIANS);
  return { lat, lon, width_m: side, height_m: side };
}

/** @param {number} lon */
export const wrapped = (lon) => lon - 360 * Math.round(lon / 360);

/** @param {Frame} frame @param {number} lat @param {number} lon */
export const inFrame = (frame, lat, lon) => [
  (wrapped(lon - frame.lon) / 360) * frame.width_m,
  (mercator(frame.lat, 0)[1] - mercator(lat, 0)[1]) * frame.height_m,
];

/** Longitude and latitude. The first runs on past 180°. @param {Frame} frame @param {Point} point */
export function onGlobe(frame, [x, y]) {
  const [across, down] = mercator(frame.lat, frame.lon);
  const { lat, lon } = fromMercator(across + x / frame.width_m, down - y / frame.height_m);
  return /** @type {[number, number]} */ ([lon, lat]);
}

/** @param {Points} table @param {number} row @returns {Point} */
export const pointOf = (table, row) => [table.x[row], table.y[row], table.z[row]];

/** @param {number[]} flat @returns {Point[]} */
export const pointsIn = (flat, size = 2) => upTo(flat.length / size).map((n) => flat.slice(size * n, size * (n + 1)));

/** @param {Point[]} points @returns {Box} */
export function boxAround(points) {
  const [x, y] = [points.map((point) => point[0]), points.map((point) => point[1])];
  return [least(x), least(y), most(x), most(y)];
}

/** @param {Box} box @param {number} margin */
export const grown = (box, margin) => box.map((edge, k) => edge + (k < 2 ? -margin : margin));

/** @param {Box} a @param {Box} b */
export const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

/** @param {Point} from @param {Point} to @param {number} share */
export const between = (from, to, share) => from.map((start, k) => start + share * (to[k] - start));

/** @param {number} azimuthDeg @param {number} elevationDeg */
function direction(azimuthDeg, elevationDeg) {
  const [azimuth, elevation] = [azimuthDeg * RADIANS, elevationDeg * RADIANS];
  return [Math.cos(elevation) * Math.sin(azimuth), Math.cos(elevation) * Math.cos(azimuth), Math.sin(elevation)];
}

/**
 * Points around a cone's far end. A side that would go under `floor` stops there.
 * @param {Point} apex @param {number[]} aim Azimuth, elevation and half angle, in degrees.
 * @param {number} length @param {number} sides
 */
export function rim(apex, [azimuthDeg, elevationDeg, halfDeg], length, sides, floor = -Infinity) {
  const axis = direction(azimuthDeg, elevationDeg);
  const [up, right] = [direction(azimuthDeg, elevationDeg + 90), direction(azimuthDeg + 90, 0)];
  const [along, across] = [Math.cos(halfDeg * RADIANS), Math.sin(halfDeg * RADIANS)];
  return upTo(sides).map((side) => {
    const turn = (2 * Math.PI * side) / sides;
    const ray = axis.map((_, k) => along * axis[k] + across * (Math.cos(turn) * up[k] + Math.sin(turn) * right[k]));
    const reach = ray[2] < 0 ? Math.min(length, (floor - apex[2]) / ray[2]) : length;
    return ray.map((part, k) => apex[k] + reach * part);
  });
}

/** The convex hull in the first two axes (Andrew's monotone chain). @param {Point[]} points */
export function hull(points) {
  const sorted = points.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  const chain = (/** @type {Point[]} */ ordered) => {
    /** @type {Point[]} */
    const kept = [];
    for (const c of ordered) {
      while (kept.length > 1) {
        const [a, b] = kept.slice(-2);
        if ((b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0])) break;
        kept.pop();
      }
      kept.push(c);
    }
    return kept;
  };
  return [...chain(sorted), ...chain(sorted.toReversed()).slice(1)];
}

/**
 * The stretches of a line that lie inside some rings, as shares of its length.
 * @param {Point} from @param {Point} to @param {Point[][]} rings
 */
export function stretchesInside(from, to, rings) {
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const side = (/** @type {Point} */ point) => dx * (point[1] - from[1]) - dy * (point[0] - from[0]);
  const shares = rings.flatMap((ring) =>
    ring.slice(1).flatMap((b, n) => {
      const a = ring[n];
      if (side(a) > 0 === side(b) > 0) return [];
      const [x, y] = between(a, b, side(a) / (side(a) - side(b)));
      return [((x - from[0]) * dx + (y - from[1]) * dy) / (dx * dx + dy * dy)];
    }),
  );
  shares.sort((a, b) => a - b);
  return pointsIn(shares)
    .map((stretch) => stretch.map((share) => clamp(share, 0, 1)))
    .filter(([start, end]) => start < end);
}

/** Bilinear, and level beyond the edges. It is NaN beside a void. @param {Grid} grid @param {number} x @param {number} y */
export function valueAt({ box, values }, x, y) {
  const [columns, rows] = [values[0].length - 1, values.length - 1];
  const u = clamp((x - box[0]) / (box[2] - box[0]), 0, 1) * columns;
  const v = clamp((y - box[1]) / (box[3] - box[1]), 0, 1) * rows;
  const [i, j] = [Math.min(Math.floor(u), columns - 1), Math.min(Math.floor(v), rows - 1)];
  const along = (/** @type {(number | null)[]} */ row) => (row[i] ?? NaN) * (i + 1 - u) + (row[i + 1] ?? NaN) * (u - i);
  return along(values[j]) * (j + 1 - v) + along(values[j + 1]) * (v - j);
}

/** Where a track is at a time, or null before its start and after its end. @param {Point[]} track @param {number} timeS */
export function alongTrack(track, timeS) {
  let [low, high] = [0, track.length - 1];
  if (high < 0 || timeS < track[low][3] || timeS > track[high][3]) return null;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (track[middle][3] <= timeS) low = middle;
    else high = middle;
  }
  return between(track[low], track[high], (timeS - track[low][3]) / (track[high][3] - track[low][3] || 1));
}
