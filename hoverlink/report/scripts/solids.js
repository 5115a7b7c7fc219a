// Lines, cones and buildings as traces of the 3D view.

// Each trace compiles its own shaders, so one trace draws a whole layer, and a number at each vertex picks its colour.
const PALETTE = [...plan.colours, INK, plan.uncovered_colour, ALLOWED];
const PALETTE_SCALE = {
  colorscale: PALETTE.map((colour, n) => [n / (PALETTE.length - 1), colour]),
  cmin: 0,
  cmax: PALETTE.length - 1,
  showscale: false,
};
const WALL_SCALE = {
  colorscale: [
    [0, '#8f9cad'],
    [1, '#e6eaf0'],
  ],
  cmin: 0,
  cmax: 1,
  showscale: false,
};

// A piece is a line's or a triangle's points, and its colour.
const coloured = (shapes, colour) => shapes.map((points) => ({ points, tone: PALETTE.indexOf(colour) }));

function spaceLines(pieces, width, opacity = 1) {
  const color = pieces.flatMap(({ points, tone }) => Array(points.length + 1).fill(tone));
  const lines = strokes(
    pieces.map(({ points }) => points),
    'xyz',
  );
  return {
    type: 'scatter3d',
    mode: 'lines',
    ...lines,
    line: { color, ...PALETTE_SCALE, width },
    opacity,
  };
}

function mesh(pieces, opacity, scale = PALETTE_SCALE) {
  const corner = (k) => pieces.map((_, n) => 3 * n + k);
  return {
    type: 'mesh3d',
    ...spots(
      pieces.flatMap(({ points }) => points),
      'xyz',
    ),
    i: corner(0),
    j: corner(1),
    k: corner(2),
    intensity: pieces.flatMap(({ tone }) => [tone, tone, tone]),
    ...scale,
    opacity,
    lighting: { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 },
  };
}

const spaceMarkers = (kind, rows, marker) => ({ type: 'scatter3d', ...markers(kind, rows, marker, 'xyz') });
const fan = (apex, around) => around.map((point, n) => [apex, point, around.at(n - 1)]);
const band = (low, high) =>
  low.flatMap((point, n) => [
    [point, low.at(n - 1), high[n]],
    [high[n], high.at(n - 1), low.at(n - 1)],
  ]);

function viewTriangles(user) {
  const rims = viewRims(user);
  return [...rims.slice(1).flatMap((outer, n) => band(rims[n], outer)), ...fan(pointOf(users, user), rims.at(-1))];
}

// Buildings are see-through, or they would hide the users in the streets. Walls are shaded by the way they face.
function buildingPieces({ outlines, top, base, roof }) {
  const at =
    (alt) =>
    ([x, y]) => [x, y, alt];
  const walls = outlines.flatMap((ring) => band(ring.slice(1).map(at(base)), ring.slice(1).map(at(roof))));
  const light = ([a, b]) => 0.35 + 0.3 * Math.cos(Math.atan2(a[1] - b[1], a[0] - b[0]) + 0.7);
  const roofs = upTo(top.length / 8).map((n) => ringPoints(top.slice(8 * n, 8 * n + 6)).map(at(roof)));
  return [
    ...walls.map((points) => ({ points, tone: light(points) })),
    ...roofs.map((points) => ({ points, tone: 0.85 })),
  ];
}
