// Moves the map through the timetable, or through a flight that was made.

import { element, fill } from '../plan/dom.js';
import { clock, count, whole } from '../plan/format.js';

/** @import { Scene } from '../plan/scene.js' */
/** @import { MapView } from '../map/view.js' */

const SPEEDS = [1, 5, 20, 60, 300];
const LONGEST_PLAY_S = 60;

/** @param {Scene} scene @param {number} timeS */
function fleetAt(scene, timeS) {
  const { start_s: starts, land_s: landings } = scene.data.sorties;
  const flying = scene.sorties.filter((sortie) => starts[sortie] <= timeS && timeS < landings[sortie]).length;
  const held = scene.stations.filter((station) => scene.poseAt(station, timeS) !== undefined).length;
  return `Planned, in calm air: ${count(flying, 'aircraft')} up, ${whole(held)} of ${count(scene.stations.length, 'station')} held`;
}

/** @param {HTMLElement} holder @param {MapView} view @returns A way to take it away. */
export function mountScrubber(holder, view) {
  let [[fromS, toS], request] = [[0, 0], 0];
  const play = element('button', { type: 'button', className: 'hl-play' }, 'Play');
  const slider = element('input', { type: 'range', step: 1, 'aria-label': 'Time' });
  const speed = element(
    'select',
    { 'aria-label': 'Speed' },
    SPEEDS.map((times) => new Option(`${times}×`, String(times))),
  );
  const all = element('button', { type: 'button', className: 'hl-pick' });
  const [time, state] = [element('b', {}), element('span', {})];

  const stop = () => {
    cancelAnimationFrame(request);
    [request, play.textContent] = [0, 'Play'];
  };
  const advance = (/** @type {number} */ sinceMs) => {
    request = requestAnimationFrame((nowMs) => {
      const timeS = Math.min((view.time ?? fromS) + (Math.max(nowMs - sinceMs, 0) / 1000) * Number(speed.value), toS);
      view.setTime(timeS);
      if (timeS < toS) advance(nowMs);
      else stop();
    });
  };
  play.onclick = () => {
    if (request) return stop();
    if ((view.time ?? toS) >= toS) view.setTime(fromS);
    play.textContent = 'Pause';
    return advance(performance.now());
  };
  slider.oninput = () => view.setTime(slider.valueAsNumber);
  all.onclick = () => view.setTime(null);

  const showTime = () => {
    const { time: timeS, scene } = view;
    if (timeS === null) stop();
    Object.assign(slider, { value: timeS ?? fromS, ariaValueText: clock(timeS ?? fromS) });
    Object.assign(all, { ariaDisabled: String(timeS === null), textContent: scene ? 'Whole plan' : 'Whole flight' });
    time.textContent = timeS === null ? '–:––:––' : clock(timeS);
    state.textContent = timeS === null ? `From ${clock(fromS)} to ${clock(toS)}` : scene ? fleetAt(scene, timeS) : '';
  };
  const showSpan = () => {
    const { span } = view;
    holder.hidden = !span;
    [fromS, toS] = [Math.floor(span?.[0] ?? 0), Math.ceil(span?.[1] ?? 0)];
    Object.assign(slider, { min: fromS, max: toS });
    if (!request)
      speed.value = String(SPEEDS.find((times) => (toS - fromS) / times <= LONGEST_PLAY_S) ?? SPEEDS.at(-1));
    showTime();
  };
  holder.classList.add('hl-panel', 'hl-scrubber');
  fill(holder, play, time, slider, speed, element('div', { className: 'hl-hint' }, state, all));
  showSpan();
  const ends = [
    stop,
    view.on('time', showTime),
    view.on('plan', showSpan),
    view.on('tracks', showSpan),
    () => fill(holder),
  ];
  return () => {
    for (const end of ends) end();
  };
}
