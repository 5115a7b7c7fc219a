// The job on the map, and choosing its things there.

import { INK } from '../../map/looks.js';
import { showsJob, state, things, turnTo, watch } from '../state.js';
import { cornersOf, LOOKS, nameOf } from './kinds.js';

/** @import { Place } from '../protocol.js' */

const REACH_PX = 14;
const MOST_NAMED_USERS = 30;
/** The plan has its own copy of these, which is hidden while the job's are shown. */
const PLAN_LAYERS = /** @type {const} */ (['users', 'buildings', 'zones', 'areas', 'gateways']);

/** @type {maplibregl.ExpressionSpecification} */
const COLOUR = [
  'match',
  ['coalesce', ['get', 'zone'], ['get', 'kind']],
  'area',
  LOOKS.area.colour,
  'inside',
  LOOKS.home.colour,
  'ceiling',
  '#9a5b00',
  ['obstacle', 'building'],
  LOOKS.obstacle.colour,
  LOOKS.zone.colour,
];

/** @param {maplibregl.Map} gl @param {string} source */
function addShapes(gl, source) {
  const isDrawn = source === 'job-drawn';
  gl.addSource(source, { type: 'geojson', data: { type: 'FeatureCollection', features: [] } });
  gl.addLayer({
    id: `${source}-fill`,
    type: 'fill',
    source,
    filter: ['==', ['geometry-type'], 'Polygon'],
    paint: {
      'fill-color': COLOUR,
      'fill-opacity': ['case', ['==', ['get', 'zone'], 'inside'], 0, ['==', ['get', 'kind'], 'building'], 0.25, 0.1],
    },
  });
  gl.addLayer({
    id: `${source}-line`,
    type: 'line',
    source,
    paint: { 'line-color': COLOUR, 'line-width': isDrawn ? 2.5 : ['match', ['get', 'kind'], 'building', 0.5, 1.5] },
  });
}

/** @param {string} source @param {GeoJSON.Feature[]} features */
function setShapes(source, features) {
  const shapes = /** @type {maplibregl.GeoJSONSource | undefined} */ (state.view.gl?.getSource(source));
  shapes?.setData({ type: 'FeatureCollection', features });
}

function drawThings() {
  const shown = showsJob() ? state.job.things.features : [];
  const points = shown.filter(({ geometry }) => geometry.type === 'Point');
  const namesUsers = things('user').length <= MOST_NAMED_USERS;
  const marks = points.map((thing) => {
    const { kind, ref } = thing.properties;
    const { colour, shape } = LOOKS[kind];
    const label = kind !== 'user' || namesUsers ? nameOf(thing) : undefined;
    return { ...cornersOf(thing.geometry)[0], colour, shape, label, ref, size: kind === 'user' ? 9 : 15 };
  });
  state.view.setMarks('job', marks);
  const shapes = shown.filter(
    ({ geometry, properties }) => geometry.type !== 'Point' && properties.ref !== state.selected,
  );
  setShapes('job-drawn', shapes);
}

/** The drawn shape at a place. An outline wins, since a small shape often lies within a large one. @param {Place} place */
function shapeAt({ lat, lon }) {
  const { gl } = state.view;
  if (!gl) return null;
  const { x, y } = gl.project([lon, lat]);
  /** @type {[[number, number], [number, number]]} */
  const box = [
    [x - REACH_PX, y - REACH_PX],
    [x + REACH_PX, y + REACH_PX],
  ];
  const under = (/** @type {string} */ layer) =>
    gl.queryRenderedFeatures(box, { layers: gl.getLayer(layer) ? [layer] : [] });
  const [outline] = under('job-drawn-line');
  if (outline) return outline.properties.ref;
  // The shape that is being edited is in Terra Draw's layers.
  if (under('td-polygon').length + under('td-linestring').length) return state.selected;
  return under('job-drawn-fill')[0]?.properties.ref ?? null;
}

export function showJob() {
  const { view } = state;
  if (view.gl) for (const source of ['job-read', 'job-drawn']) addShapes(view.gl, source);

  watch(drawThings, () => [state.job, showsJob(), state.selected]);
  watch(
    () => setShapes('job-read', (showsJob() && state.site?.shapes.features) || []),
    () => [state.site, showsJob()],
  );
  watch(
    () => {
      view.dim(Boolean(showsJob()));
      for (const layer of PLAN_LAYERS) view.setLayer(layer, !showsJob());
    },
    () => [showsJob()],
  );
  watch(
    () => view.setMarks('found', state.found ? [{ ...state.found, shape: 'ring', colour: INK, size: 24 }] : []),
    () => [state.found],
  );

  view.on('click', ({ lat, lon, hit }) => {
    if (state.tool || (hit && hit.kind !== 'mark')) return;
    const selected = hit?.id ? String(hit.id) : shapeAt({ lat, lon });
    if (selected !== state.selected) turnTo({ selected });
  });
}
