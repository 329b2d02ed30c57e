// The names on the map. Each takes a side of its point that is free, or waits for more room.

import {colourOf, setText} from './words.js';

const MOST_TAGS = 80, LETTER = 7.6, LINE = 15, GAP = 8;  // the last three in pixels
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1]];

export class Tags {
  shown = new Map();

  constructor(map) {
    this.map = map;
  }

  // `wanted` has the most important first.
  show(wanted) {
    const earlier = this.shown, size = this.map.getSize();
    const tags = wanted
      .map(tag => ({...tag, at: this.map.latLngToContainerPoint(tag.place)}))
      .filter(({at}) => at.x >= 0 && at.y >= 0 && at.x <= size.x && at.y <= size.y);
    const taken = tags.map(({at}) => [at.x, at.y, GAP - 2, GAP - 2]);
    const isFree = ([x, y, w, h]) => x >= w && x + w <= size.x
      && taken.every(other => Math.abs(x - other[0]) >= w + other[2] || Math.abs(y - other[1]) >= h + other[3]);
    this.shown = new Map();
    for (const {key, lines, colour, place, at} of tags.slice(0, 4 * MOST_TAGS)) {
      const short = lines.filter(Boolean).map(line => line.replace(/\s/g, ' ').replace(/(.{30}).{2,}/u, '$1…'));
      const w = LETTER / 2 * Math.max(...short.map(line => line.length)), h = LINE / 2 * short.length;
      const box = ([dx, dy]) => [at.x + dx * (w + GAP), at.y + dy * (h + GAP), w, h];
      const side = [earlier.get(key)?.side, ...SIDES].find(own => own && isFree(box(own)));
      if (!side || this.shown.size >= MOST_TAGS) continue;
      taken.push(box(side));
      const tag = Object.assign(earlier.get(key) ?? this.newTag(place), {side});
      tag.marker.setLatLng(place);
      setText(tag.text, short.join('\n'));
      tag.text.style.setProperty('--colour', colourOf(colour));
      tag.text.style.translate = side.map(way => `calc(${50 * (way - 1)}% + ${way * GAP}px)`).join(' ');
      this.shown.set(key, tag);
    }
    earlier.forEach((tag, key) => this.shown.has(key) || tag.marker.remove());
  }

  newTag(place) {
    const text = document.createElement('span');  // Leaflet would take a string for HTML
    const icon = L.divIcon({html: text, className: 'tag', iconSize: [0, 0]});
    return {text, marker: L.marker(place, {icon, interactive: false, keyboard: false}).addTo(this.map)};
  }
}
