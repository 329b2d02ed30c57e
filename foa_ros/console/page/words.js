// How the state is put in words and colours. Whatever comes from it is only ever set as text.

const STATES = {
  calibrating: 'its mount is still being learnt',
  silent: 'its frames, joints or poses have stopped',
  blind: 'it finds nothing where it should',
  frozen: 'it repeats one frame',
  disagreeing: 'its rays do not meet the others',
  stuck: 'it does not follow its commands',
  lost: 'its robot does not know where it is',
  held: 'it gets no commands',
};
const TASKS = {order: 'looks where it was told', search: 'searches', linger: 'waits'};
const REASONS = {
  'cameras taken': 'no cameras are free',
  'no allowed pair': 'no two cameras see it at a useful angle',
};

export const colourOf = name => `var(--${name})`;

export function cameraColour({state, target, task}) {
  if (state === 'ok') return target || task === 'order' ? 'busy' : 'idle';
  return state === 'calibrating' || state === 'held' ? state : 'unwell';
}

export function targetColour({reason, cameras}) {
  return reason === 'ignored' ? 'ignored' : cameras.length ? 'served' : 'untracked';
}

export function errorOf({error}) {
  if (error === null) return '';
  return error < 0.995 ? `±${Number((100 * error).toPrecision(2))} cm` : `±${Number(error.toPrecision(2))} m`;
}

export function aboutCamera({state, target, task}) {
  const doing = target ? `watches ${target}` : TASKS[task] ?? (state === 'ok' ? 'idle' : '');
  return [STATES[state], doing].filter(Boolean).join('; ');
}

export function aboutTarget({cameras, reason, zones, order, geodetic}) {
  return [
    cameras.length ? `watched by ${cameras.join(', ')}` : REASONS[reason] ?? reason,
    zones.length ? `in ${zones.join(', ')}` : '',
    typeof order === 'number' ? `priority ${order}` : '',
    geodetic ? geodetic.slice(0, 2).map(degrees => degrees.toFixed(6)).join(', ') : '',
  ].filter(Boolean).join(' · ');
}

const CALENDAR = new Intl.DateTimeFormat(undefined, {dateStyle: 'medium', timeStyle: 'medium'});
export const timeOf = ({utc, time}) => (utc ? CALENDAR.format(new Date(utc)) : `${time.toFixed(1)} s`);

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
