// Pointing at markers in the 3D view. Plotly's own picking lets a beam hide the users in it, and misses a click or a
// tap that ends before the next frame. Mending that takes its internals; without them, the view only loses this.

const PICK_RADIUS_PX = 14;
const CLICK_SLIP_PX = 6;

const sceneInternals = () => byId('space')._fullLayout?.scene?._scene;

function hoverThroughShapes() {
  for (const shape of sceneInternals()?.glplot?.objects ?? []) {
    if (shape._trace?.data.hoverinfo === 'skip') shape.drawPick = () => {};
    else delete shape.drawPick;
  }
}

// The choice whose marker is nearest to a pixel of the view, or null.
function markerAt(left, top) {
  const [holder, scene] = [byId('space'), sceneInternals()];
  if (!scene?.glplot?.cameraParams) return null;
  const { model, view, projection } = scene.glplot.cameraParams;
  const times = (vector, matrix) =>
    vector.map((_, row) => vector.reduce((sum, value, k) => sum + matrix[4 * k + row] * value, 0));
  let [nearest, gapPx] = [null, PICK_RADIUS_PX];
  for (const trace of holder.data.filter(({ meta }) => meta?.picks)) {
    trace.customdata.forEach((row, n) => {
      const scaled = pointOf(trace, n).map((value, k) => value * scene.dataScale[k]);
      const [x, y, , depth] = [model, view, projection].reduce(times, [...scaled, 1]);
      const offPx = Math.hypot(
        (holder.clientWidth * (1 + x / depth)) / 2 - left,
        (holder.clientHeight * (1 - y / depth)) / 2 - top,
      );
      if (depth > 0 && offPx < gapPx) [nearest, gapPx] = [{ [trace.meta.picks]: row }, offPx];
    });
  }
  return nearest;
}

function setUpPicking() {
  const holder = byId('space');
  let pressed = null;
  holder.addEventListener('pointerdown', (event) => (pressed = event.target.closest('.modebar') ? null : event));
  holder.addEventListener('pointerup', ({ clientX, clientY }) => {
    if (!pressed || Math.hypot(clientX - pressed.clientX, clientY - pressed.clientY) > CLICK_SLIP_PX) return;
    const { left, top } = holder.getBoundingClientRect();
    const marker = markerAt(clientX - left, clientY - top);
    if (marker) choice.set(marker);
  });
}
