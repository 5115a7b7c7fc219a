// The map. It is SVG, so it needs no WebGL and prints sharply; to stay quick it draws only what is in view.

const MAP_MARGIN = { l: 58, r: 0, t: 0, b: 42 };
const MAP_LIMITS = { users: 4000, stations: 1500, detailed: 500, labels: 80, views: 600, buildings: 4000 };
const fullBox = grown(site.extent, 20 + 0.04 * longerSide(site.extent));
const map = { box: fullBox, listeners: [] };

const thinned = (number, all, noun) => (number < all.length ? [`${whole(number)} of ${count(all.length, noun)}`] : []);

function drawMap() {
  const inView = within(map.box);
  const notes = [];
  const traces = mapSite(inView, notes);
  const strength = choice.made ? 0.4 : 1;
  const [covered, uncovered] = [true, false].map((state) =>
    sample(inView.users.filter((user) => users.covered[user] === state), MAP_LIMITS.users),
  );
  const lost = covered.filter((user) => whyLost.has(user));
  const marked = sample(inView.stations, MAP_LIMITS.stations);
  const drawnUsers = covered.length + uncovered.length;
  notes.push(...thinned(drawnUsers, inView.users, 'user'), ...thinned(marked.length, inView.stations, 'station'));

  if (shown.views && inView.users.length > MAP_LIMITS.views) notes.push('no view cones');
  else if (shown.views)
    traces.push(
      mapAreas(inView.users.map(viewOutline), tinted(INK, 0.06 * strength), tinted(INK, 0.22 * strength), 0.6),
    );
  const moving = shown.movement ? inView.users.filter((user) => users.moves[user]) : [];
  if (moving.length > MAP_LIMITS.views) notes.push('no circles of movement');
  else traces.push(...mapMovement(moving, strength));
  if (shown.backhaul) traces.push(...mapBackhaul(inView.reaching, strength));
  if (inView.reaching.length > MAP_LIMITS.detailed) notes.push('no beams, links, routes or pads');
  else {
    traces.push(...mapFlights(inView.reaching, strength));
    if (shown.links && !linksFit(inView.reaching)) notes.push('no links');
  }

  const crowded = drawnUsers > 600;
  const cross = {
    symbol: 'x',
    size: uncovered.length > 60 ? 7 : 12,
    color: plan.uncovered_colour,
    line: { color: '#fff', width: uncovered.length > 60 ? 0 : 1 },
  };
  const ring = { symbol: 'circle-open', size: 13, color: plan.uncovered_colour, line: { width: 2 } };
  const stationSize = marked.length > MAP_LIMITS.detailed ? 5 : marked.length > MAP_LIMITS.labels ? 7 : 10;
  traces.push(
    mapUsers(covered, crowded ? 4 : 7, strength),
    mapPoses(inView.reaching, stationSize, strength),
    mapStations(marked, stationSize, strength),
    ...mapChoice(),
    { name: 'lost', ...spots(lost.map((user) => pointOf(users, user))), mode: 'markers', marker: ring },
    { name: 'uncovered', ...markers('user', uncovered, cross) },
  );
  setNote('map-note', [
    notes.length && `At this scale the map shows ${notes.join('; ')}. Zoom in for more.`,
    site.buildings_left_out && `This report leaves out ${count(site.buildings_left_out, 'building')}, the farthest from the plan.`,
    site.zones_simplified && 'The zones’ outlines are simplified.',
  ]);

  const [west, south, east, north] = map.box;
  const button = (title, icon, click) => ({ name: title, title, icon: Plotly.Icons[icon], click });
  return plot(
    'map',
    traces,
    {
      xaxis: axis('metres east', { range: [west, east], ticks: '', exponentformat: 'none' }),
      yaxis: axis('metres north', { range: [south, north], ticks: '', exponentformat: 'none', scaleanchor: 'x' }),
      margin: { ...MAP_MARGIN },
      dragmode: 'pan',
      plot_bgcolor: '#fbfcfd',
    },
    [
      button('Zoom in', 'zoom_plus', () => zoomMap(0.5)),
      button('Zoom out', 'zoom_minus', () => zoomMap(2)),
      'zoom2d',
      'pan2d',
      button('Show the whole site', 'home', () => showBox(fullBox)),
    ],
  );
}

// A box widened to the map's own shape, so that what is in the box is what is on the screen.
function mapShaped(box) {
  const shape = (byId('map').clientWidth - MAP_MARGIN.l) / (byId('map').clientHeight - MAP_MARGIN.b);
  const half = Math.max(box[2] - box[0], (box[3] - box[1]) * shape) / 2;
  const [x, y] = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
  return [x - half, y - half / shape, x + half, y + half / shape];
}

function showBox(box) {
  map.box = mapShaped(box);
  for (const listener of map.listeners) listener();
}

function zoomMap(factor, x = (map.box[0] + map.box[2]) / 2, y = (map.box[1] + map.box[3]) / 2) {
  showBox(map.box.map((edge, k) => (k % 2 ? y + (edge - y) * factor : x + (edge - x) * factor)));
}

const showChoice = () => showBox(grown(boxAround(choice.points()), 45));

// After a choice made away from the map.
function revealChoice() {
  const tiny = longerSide(map.box) > 30 * longerSide(grown(boxAround(choice.points()), 45));
  if (tiny || !choice.points().every(([x, y]) => holds(map.box, x, y))) showChoice();
}

async function setUpMap() {
  map.box = mapShaped(fullBox);
  const holder = await drawMap();
  // A plain wheel still scrolls the page. A pinch on a touch pad arrives as Ctrl and the wheel.
  holder.addEventListener(
    'wheel',
    (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const area = holder.querySelector('.nsewdrag').getBoundingClientRect();
      const x = map.box[0] + ((event.clientX - area.left) / area.width) * (map.box[2] - map.box[0]);
      const y = map.box[3] - ((event.clientY - area.top) / area.height) * (map.box[3] - map.box[1]);
      zoomMap(Math.exp(Math.min(Math.max(event.deltaY / 100, -0.4), 0.4)), x, y);
    },
    { passive: false },
  );
  holder.on('plotly_relayout', (change) => {
    if (!Object.keys(change).some((key) => key.includes('range'))) return;
    const [[west, east], [south, north]] = [holder.layout.xaxis.range, holder.layout.yaxis.range];
    showBox([west, south, east, north]);
  });
}
