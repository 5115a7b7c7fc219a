// The schedule, and the timeline of a fleet that is too large for a bar each.

const PHASES = [
  { name: 'flying out', from: sorties.start_s, to: sorties.arrive_s, colour: '#9cc2ee' },
  { name: 'on station', from: sorties.arrive_s, to: sorties.leave_s, colour: ACCENT },
  { name: 'flying back', from: sorties.leave_s, to: sorties.land_s, colour: '#aab5c2' },
];
const startOrder = [...allSorties].sort((a, b) => sorties.start_s[a] - sorties.start_s[b]);

const clockAxis = () => fixedAxis('minutes on the fleet’s clock', { rangemode: 'tozero', showgrid: true });

function phaseCounts({ name, from, to, colour }) {
  const endS = most(sorties.land_s);
  const times = upTo(301).map((n) => (endS * n) / 300);
  const y = times.map((time) => allSorties.reduce((sum, sortie) => sum + (from[sortie] <= time && time < to[sortie]), 0));
  return {
    name,
    x: times.map((time) => time / 60),
    y,
    stackgroup: 'fleet',
    mode: 'lines',
    line: { width: 0 },
    fillcolor: colour,
    hovertext: times.map((time, n) => `${clock(time)}: ${whole(y[n])} aircraft ${name}`),
  };
}

// The time in which every station is held, between two lines.
function serviceMarks(fromS, toS) {
  if (!(toS > fromS)) return {};
  return {
    shapes: [fromS, toS].map((seconds) => upright(seconds / 60, INK, 'dot')),
    annotations: [overhead((fromS + toS) / 120, `service window, ${clock(fromS)} to ${clock(toS)}`, INK, 'center')],
  };
}

const TIMELINE = {
  margin: { l: 50, r: 24, t: 48, b: 40 },
  showlegend: true,
  legend: { ...LEGEND_ABOVE.legend, yref: 'container', yanchor: 'top' },
};

function drawCounts() {
  byId('timeline').style.height = '320px';
  byId('timeline-note').textContent = 'The fleet is too large for a bar each, so the aircraft are counted. The schedule has every one.';
  const yaxis = countAxis('aircraft', allAircraft.length);
  return plot('timeline', PHASES.map(phaseCounts), { ...TIMELINE, xaxis: clockAxis(), yaxis, ...serviceMarks(...plan.service_s) });
}

function drawSchedule(pageSize = 15) {
  const headings = [...SORTIE_HEADINGS, 'Start', 'Arrive', 'Leave', 'Landed', 'Users', 'Above pad', 'Heading', 'Pitch', 'Longest return'];
  const cells = (sortie) => [
    ...sortieNames(sortie),
    element('b', {}, clock(sorties.start_s[sortie])),
    ...[sorties.arrive_s, sorties.leave_s, sorties.land_s].map((times) => clock(times[sortie])),
    userCount(stationOf(sortie)),
    metres(sorties.height_above_pad_m[sortie]),
    degrees(poses.azimuth_deg[poseOf(sortie)]),
    degrees(poses.elevation_deg[poseOf(sortie)], 0),
    minutesUp(sorties.longest_return_s[sortie]),
  ];
  byId('schedule').replaceChildren(pagedList(headings, startOrder, cells, pageSize));
}
