// The fleet's timeline and its schedule.

const MOST_TIMELINE_BARS = 80;
const PHASES = [
  { name: 'flying out', from: uavs.start_s, to: uavs.arrive_s, colour: '#9cc2ee' },
  { name: 'on station', from: uavs.arrive_s, to: uavs.leave_s, colour: ACCENT },
  { name: 'flying back', from: uavs.leave_s, to: uavs.land_s, colour: '#aab5c2' },
];
const startOrder = [...allFlights].sort((a, b) => flights.start_s[a] - flights.start_s[b]);

const clockAxis = () => fixedAxis('minutes on the fleet’s clock', { rangemode: 'tozero', showgrid: true });

const phaseBars = ({ name, from, to, colour }) => ({
  type: 'bar',
  orientation: 'h',
  name,
  y: uavs.uav,
  base: from.map((seconds) => seconds / 60),
  x: allUavs.map((uav) => (to[uav] - from[uav]) / 60),
  marker: { color: colour },
  meta: { picks: 'uav' },
  customdata: allUavs,
  hoverinfo: 'text',
  hovertext: allUavs.map((uav) => `${uavName(uav)} ${name}, ${clock(from[uav])} to ${clock(to[uav])}`),
});

function phaseCounts({ name, from, to, colour }) {
  const endS = most(uavs.land_s);
  const times = upTo(301).map((n) => (endS * n) / 300);
  const y = times.map((time) => allUavs.reduce((sum, uav) => sum + (from[uav] <= time && time < to[uav]), 0));
  return {
    name,
    x: times.map((time) => time / 60),
    y,
    stackgroup: 'fleet',
    mode: 'lines',
    line: { width: 0 },
    fillcolor: colour,
    hoverinfo: 'text',
    hovertext: times.map((time, n) => `${clock(time)}: ${count(y[n], 'UAV')} ${name}`),
  };
}

// The time in which every station is held, between two lines.
function serviceMarks(fromS, toS) {
  if (!(toS > fromS)) return {};
  const edge = (seconds) => ({
    type: 'line',
    x0: seconds / 60,
    x1: seconds / 60,
    yref: 'paper',
    y0: 0,
    y1: 1,
    line: { color: INK, width: 1.2, dash: 'dot' },
  });
  const text = `service window, ${clock(fromS)} to ${clock(toS)}`;
  return {
    shapes: [edge(fromS), edge(toS)],
    annotations: [
      { x: (fromS + toS) / 120, yref: 'paper', y: 1, yanchor: 'bottom', text, showarrow: false, font: { color: INK } },
    ],
  };
}

function drawTimeline() {
  const bars = allUavs.length <= MOST_TIMELINE_BARS;
  byId('timeline').style.height = `${bars ? 110 + Math.min(26 * allUavs.length, 200 + 4 * allUavs.length) : 320}px`;
  byId('timeline-note').textContent = bars
    ? ''
    : 'The fleet is too large for a bar each, so the UAVs are counted. The schedule has every one.';
  const rows = fixedAxis('UAV', {
    range: [allUavs.length + 0.6, 0.4],
    showgrid: false,
    ...(allUavs.length <= 20 && { dtick: 1 }),
  });
  return plot('timeline', PHASES.map(bars ? phaseBars : phaseCounts), {
    xaxis: clockAxis(),
    yaxis: bars ? rows : countAxis('UAVs', allUavs.length),
    barmode: 'overlay',
    bargap: 0.3,
    margin: { l: 50, r: 12, t: 48, b: 40 },
    ...serviceMarks(most(uavs.arrive_s) + plan.settle_s, least(uavs.leave_s)),
    showlegend: true,
    legend: { ...LEGEND_ABOVE.legend, yref: 'container', yanchor: 'top' },
  });
}

const returnHeight = (flight) =>
  flights.return_height_m[flight] === null
    ? element('b', { className: 'bad' }, 'none is safe')
    : metres(flights.return_height_m[flight]);

function drawSchedule(pageSize = 15) {
  const headings = [
    ...(rota ? FLIGHT_HEADINGS : ['In order of start']),
    'Start',
    'Arrive',
    'Leave',
    'Landed',
    'Users',
    'Above pad',
    'Heading',
    'Pitch',
    'Failsafe return',
  ];
  byId('schedule').replaceChildren(
    pagedList(
      headings,
      startOrder,
      (flight) => [
        ...flightCells(flight),
        element('b', {}, clock(flights.start_s[flight])),
        ...[flights.arrive_s, flights.leave_s, flights.land_s].map((times) => clock(times[flight])),
        userCount(stationOf(flight)),
        metres(flights.height_above_pad_m[flight]),
        degrees(flights.azimuth_deg[flight]),
        degrees(flights.elevation_deg[flight], 0),
        returnHeight(flight),
      ],
      pageSize,
    ),
  );
}
