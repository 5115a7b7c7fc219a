// Draws points at their heights on a canvas over the map, through the map's own camera.

import { between, EQUATOR_M, hull, mercator, RADIANS } from '../plan/geometry.js';
import { FONT, INK, SHAPES } from './looks.js';

/** @import { Frame, Point } from '../plan/types.js' */
/** @import { Camera } from './cameras/camera.js' */
/** @typedef {{ fill?: string, stroke?: string, width?: number, dashes?: number[] }} Stroke */
/** @typedef {{ shape: string, colour: string, size: number, outline?: string }} Sign */
/** @typedef {{ colour?: string, weight?: number, size?: number, clear?: number }} Lettering */

const NEAREST_DEPTH = 0.5;
const LABEL_CELL_PX = 6;
const SMALLEST_SHAPE_PX = 4;

export class Pen {
  /** Rows that give a point's x, y and depth, before the perspective. */
  #rows = [[0], [0], [0]];
  /** @type {Map<string, HTMLCanvasElement>} */
  #sprites = new Map();
  /** @type {Set<number>} */
  #taken = new Set();
  /** The cells with a sign, which a label avoids if it can. @type {Set<number>} */
  #inked = new Set();
  #ratio = 1;
  width = 0;
  height = 0;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
  }

  /** Start a picture. Seen from above, heights are left out, so that all lies over its own place on the ground.
   * @param {Camera} camera @param {number[]} matrix @param {Frame} frame @param {number} baseAltM */
  begin(camera, matrix, frame, baseAltM) {
    const { canvas } = this.context;
    [this.width, this.height, this.#ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
    const [wide, high] = [this.width, this.height].map((side) => Math.round(side * this.#ratio));
    if (canvas.width !== wide || canvas.height !== high) Object.assign(canvas, { width: wide, height: high });
    this.context.setTransform(this.#ratio, 0, 0, this.#ratio, 0, 0);
    this.context.clearRect(0, 0, this.width, this.height);
    this.context.lineJoin = 'round';
    this.#taken.clear();
    this.#inked.clear();

    const { lat, lon } = camera.centre();
    const [across, down] = mercator(frame.lat, frame.lon + 360 * Math.round((lon - frame.lon) / 360));
    const rise = camera.isTilted() ? 1 / (EQUATOR_M * Math.cos(lat * RADIANS)) : 0;
    const [x, y, depth] = [0, 1, 3].map((row) => {
      const [a, b, c, d] = [0, 4, 8, 12].map((column) => matrix[column + row]);
      return [a / frame.width_m, -b / frame.height_m, c * rise, a * across + b * down - c * rise * baseAltM + d];
    });
    this.#rows = [
      x.map((part, k) => ((depth[k] + part) * this.width) / 2),
      y.map((part, k) => ((depth[k] - part) * this.height) / 2),
      depth,
    ];
  }

  /** @param {Point} point */
  #seen(point) {
    const [x, y, z] = [point[0], point[1], point[2] ?? 0];
    const [a, b, c] = this.#rows;
    return [
      a[0] * x + a[1] * y + a[2] * z + a[3],
      b[0] * x + b[1] * y + b[2] * z + b[3],
      c[0] * x + c[1] * y + c[2] * z + c[3],
    ];
  }

  /** A point's pixel, or null if it is behind the camera or more than a margin out of view. @param {Point} point */
  at(point, marginPx = 12) {
    const seen = this.#seen(point);
    const [x, y] = [seen[0] / seen[2], seen[1] / seen[2]];
    const isIn = x >= -marginPx && y >= -marginPx && x <= this.width + marginPx && y <= this.height + marginPx;
    return seen[2] >= NEAREST_DEPTH && isIn ? [x, y] : null;
  }

  /** Whether any of what lies between some points may be in view. @param {Point[]} points */
  mayShow(points) {
    const seen = points.map((point) => this.#seen(point));
    const beyond = (/** @type {number} */ axis, /** @type {number} */ side) =>
      seen.every((each) => each[axis] < 0) || seen.every((each) => each[axis] > side * each[2]);
    return !beyond(0, this.width) && !beyond(1, this.height);
  }

  /** Lines, which are filled as one shape if the look has a fill. @param {Point[][]} lines @param {Stroke} look */
  lines(lines, look) {
    const { context } = this;
    context.beginPath();
    for (const line of lines) {
      let [last, isDown] = [/** @type {number[] | null} */ (null), false];
      for (const point of line) {
        const seen = this.#seen(point);
        const stops = seen[2] < NEAREST_DEPTH ? [] : [seen];
        if (last && last[2] < NEAREST_DEPTH !== seen[2] < NEAREST_DEPTH)
          stops.unshift(between(last, seen, (NEAREST_DEPTH - last[2]) / (seen[2] - last[2])));
        for (const [x, y, depth] of stops) {
          context[isDown ? 'lineTo' : 'moveTo'](x / depth, y / depth);
          isDown = true;
        }
        isDown &&= seen[2] >= NEAREST_DEPTH || Boolean(look.fill);
        last = seen;
      }
    }
    this.#ink(look);
  }

  /** The outline of a convex solid, as the camera sees it. @param {Point[]} points @param {Stroke} look */
  solid(points, look) {
    this.context.beginPath();
    const pixels = points.map((point) => this.at(point, Infinity)).filter((pixel) => pixel !== null);
    for (const [x, y] of hull(pixels)) this.context.lineTo(x, y);
    this.#ink(look);
  }

  /** @param {Stroke} look */
  #ink({ fill, stroke, width = 1, dashes = [] }) {
    const { context } = this;
    if (fill) Object.assign(context, { fillStyle: fill }).fill('evenodd');
    context.setLineDash(dashes);
    if (stroke) Object.assign(context, { strokeStyle: stroke, lineWidth: width }).stroke();
  }

  /** @param {Point[]} points @param {Sign} sign */
  signs(points, sign) {
    const { context } = this;
    const sprite = sign.size > SMALLEST_SHAPE_PX ? this.#sprite(sign) : null;
    const side = sprite ? sprite.width / this.#ratio : sign.size;
    const snap = (/** @type {number} */ middle) => Math.round((middle - side / 2) * this.#ratio) / this.#ratio;
    context.fillStyle = sign.colour;
    for (const point of points) {
      const pixel = this.at(point);
      if (!pixel) continue;
      if (sign.size > LABEL_CELL_PX)
        for (const cell of this.#cells(pixel[0], pixel[1], sign.size, sign.size)) this.#inked.add(cell);
      if (sprite) context.drawImage(sprite, snap(pixel[0]), snap(pixel[1]), side, side);
      else context.fillRect(snap(pixel[0]), snap(pixel[1]), side, side);
    }
  }

  /** @param {Sign} sign */
  #sprite({ shape, colour, size, outline = '#fff' }) {
    const name = [shape, colour, size, outline, this.#ratio].join();
    const kept = this.#sprites.get(name);
    if (kept) return kept;
    const side = Math.ceil((1.3 * size + 5) * this.#ratio);
    const sprite = Object.assign(document.createElement('canvas'), { width: side, height: side });
    const context = /** @type {CanvasRenderingContext2D} */ (sprite.getContext('2d'));
    const [path, radius] = [new Path2D(SHAPES[shape] ?? SHAPES.dot), size / 2];
    context.setTransform(radius * this.#ratio, 0, 0, radius * this.#ratio, side / 2, side / 2);
    const [strokeStyle, widthPx] = shape === 'ring' ? [colour, size > 20 ? 2.5 : 1.6] : [outline, size > 9 ? 3 : 2];
    Object.assign(context, { strokeStyle, lineWidth: widthPx / radius, lineJoin: 'round', fillStyle: colour }).stroke(
      path,
    );
    if (shape !== 'ring') context.fill(path);
    this.#sprites.set(name, sprite);
    return sprite;
  }

  /** Make all that is drawn so far fainter. @param {number} opacity */
  fade(opacity) {
    this.context.save();
    Object.assign(this.context, { globalCompositeOperation: 'destination-in', globalAlpha: opacity, fillStyle: INK });
    this.context.fillRect(0, 0, this.width, this.height);
    this.context.restore();
  }

  /** Keep labels off a square. @param {Point} point @param {number} sidePx */
  reserve(point, sidePx) {
    const pixel = this.at(point);
    if (!pixel) return;
    for (const cell of this.#cells(pixel[0], pixel[1], sidePx, sidePx)) this.#taken.add(cell);
  }

  /** @param {number} x @param {number} y @param {number} width @param {number} height */
  #cells(x, y, width, height) {
    const cells = [];
    const cell = (/** @type {number} */ px) => Math.round(px / LABEL_CELL_PX);
    for (let row = cell(y - height / 2); row < cell(y + height / 2); row += 1)
      for (let column = cell(x - width / 2); column < cell(x + width / 2); column += 1) cells.push(4096 * row + column);
    return cells;
  }

  /**
   * Text on a point, or `clear` pixels to any side of it. It is left out where it would lie on an earlier label.
   * @param {Point} point @param {string} text @param {Lettering} lettering
   */
  label(point, text, { colour = INK, weight = 600, size = 12, clear = 0 } = {}) {
    const pixel = this.at(point, 0);
    if (!pixel) return;
    this.context.font = `${weight} ${size}px ${FONT}`;
    const width = this.context.measureText(text).width + 2;
    const [aside, above] = clear ? [clear + width / 2, clear + size / 2] : [0, 0];
    const sides = [
      [aside, 0],
      [-aside, 0],
      [0, -above],
      [0, above],
    ];
    const free = sides
      .map(([right, down]) => ({ x: pixel[0] + right, y: pixel[1] + down }))
      .map(({ x, y }) => ({ x, y, cells: this.#cells(x, y, width, size) }))
      .filter(
        ({ x, cells }) => x > width / 2 && x < this.width - width / 2 && !cells.some((cell) => this.#taken.has(cell)),
      );
    const best = free.find(({ cells }) => !cells.some((cell) => this.#inked.has(cell))) ?? free.at(0);
    for (const cell of best?.cells ?? []) this.#taken.add(cell);
    if (best) this.write(best.x, best.y, text, colour);
  }

  /** In the font last set. @param {number} x @param {number} y @param {string} text @param {CanvasTextAlign} textAlign */
  write(x, y, text, colour = INK, textAlign = 'center') {
    const { context } = this;
    Object.assign(context, {
      textAlign,
      textBaseline: 'middle',
      strokeStyle: '#ffffffe6',
      lineWidth: 3,
      fillStyle: colour,
    });
    context.setLineDash([]);
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }
}
