// What every plot shares.

const INK = '#17222f';
const GRID = '#e8ecf1';
const ACCENT = '#1f6fd0';
const ALLOWED = '#1a7f4b';
const CEILING = '#9a5b00';
// So that colour is not all that tells channels apart: plotly's symbol and the key's sign, for each of `plan.colours`.
const CHANNEL_MARKS = [
  ['circle', '●'],
  ['square', '■'],
  ['triangle-up', '▲'],
  ['star', '★'],
  ['triangle-down', '▼'],
  ['cross', '✚'],
  ['triangle-left', '◄'],
  ['triangle-right', '►'],
  ['hourglass', '⧗'],
];
const [PRINT_WIDTH_PX, PRINT_HEIGHT_PX] = [678, 780];
const GROUND_COLOURS = [
  [0, '#e9f1e2'],
  [0.5, '#e3dfc3'],
  [1, '#c9b699'],
];
const plots = new Set();

const channels = (colour) => [1, 3, 5].map((n) => parseInt(colour.slice(n, n + 2), 16));
const tinted = (colour, alpha) => `rgba(${channels(colour)},${alpha})`;
const paled = (colour) => `rgb(${channels(colour).map((value) => Math.round(0.45 * value + 140))})`;
const axis = (text, more) => ({
  title: { text, standoff: 6 },
  gridcolor: GRID,
  zeroline: false,
  automargin: true,
  ...more,
});
const fixedAxis = (text, more) => axis(text, { fixedrange: true, ...more });
const LEGEND_ABOVE = {
  showlegend: true,
  legend: {
    orientation: 'h',
    x: 1,
    xanchor: 'right',
    y: 1,
    yanchor: 'bottom',
    traceorder: 'normal',
    itemclick: false,
    itemdoubleclick: false,
  },
};

const upright = (x, color, dash) => ({ type: 'line', x0: x, x1: x, yref: 'paper', y0: 0, y1: 1, line: { color, width: 1.3, dash } });
const overhead = (x, text, color, xanchor) => ({ x, xanchor, yref: 'paper', y: 1, yanchor: 'bottom', text, showarrow: false, font: { color } });

// Buttons are named one by one, because plotly's own set has one that uploads the plot.
function plot(id, traces, layout, buttons = []) {
  const holder = byId(id);
  const common = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: '#465465' },
    margin: { l: 50, r: 12, t: 26, b: 40 },
    showlegend: false,
    hovermode: 'closest',
    hoverlabel: { bgcolor: '#fff', bordercolor: '#8496ab', font: { color: INK }, align: 'left' },
    modebar: { bgcolor: 'rgba(255,255,255,.85)', color: '#566475', activecolor: ACCENT },
    width: holder.clientWidth,
    height: holder.clientHeight,
  };
  const config = {
    displayModeBar: buttons.length > 0,
    modeBarButtons: buttons.length ? [buttons] : false,
    displaylogo: false,
    showTips: false,
    scrollZoom: false,
    doubleClick: false,
  };
  // A trace answers the pointer only if it has words for it.
  const data = traces
    .filter((trace) => trace.x.length)
    .map((trace) => ({ hoverinfo: trace.hovertext || trace.hovertemplate ? 'text' : 'skip', ...trace }));
  const done = Plotly.react(holder, data, { ...common, ...layout }, config);
  if (!plots.has(holder)) {
    plots.add(holder);
    holder.on('plotly_click', ({ points: [{ data, pointNumber }] }) => {
      if (data.meta?.picks && !layout.scene) choice.set({ [data.meta.picks]: data.customdata[pointNumber] });
    });
  }
  return done;
}

// The browser lays out paper only after "beforeprint", so the size there is set here.
function fitPlots(forPaper) {
  for (const holder of plots) {
    const width = forPaper ? PRINT_WIDTH_PX : holder.clientWidth;
    const height = !forPaper ? holder.clientHeight : holder.closest('.views') ? 420 : Math.min(holder.clientHeight, PRINT_HEIGHT_PX);
    if (width && (width !== holder.layout.width || height !== holder.layout.height))
      Plotly.relayout(holder, { width, height });
  }
}

// Polylines as one trace's coordinates, with gaps between them.
function strokes(lines, axes = 'xy') {
  return Object.fromEntries(
    [...axes].map((name, k) => [name, lines.flatMap((line) => [...line.map((point) => point[k]), null])]),
  );
}

function spots(points, axes = 'xy') {
  return Object.fromEntries([...axes].map((name, k) => [name, points.map((point) => point[k])]));
}

const MARKED = {
  user: [users, userHover],
  station: [stations, stationHover],
  aircraft: [fleet, padHover],
  pose: [poses, poseHover],
  gateway: [gateways, gatewayHover],
};

// Markers that name themselves on hover. A click chooses any but a gateway, and a pose stands for its station.
function markers(kind, rows, marker, axes = 'xy') {
  const [table, hover] = MARKED[kind];
  const [picks, customdata] = kind === 'pose' ? ['station', rows.map(stationAt)] : [kind, rows];
  const places = spots(rows.map((row) => pointOf(table, row)), axes);
  return { ...places, mode: 'markers', marker, hovertext: rows.map(hover), ...(kind !== 'gateway' && { meta: { picks }, customdata }) };
}

// Rows grouped by colour, so that a few traces draw any number of them.
function byColour(rows, colourOfRow) {
  const groups = new Map();
  for (const row of rows) {
    const colour = colourOfRow(row);
    if (!groups.has(colour)) groups.set(colour, []);
    groups.get(colour).push(row);
  }
  return [...groups];
}
