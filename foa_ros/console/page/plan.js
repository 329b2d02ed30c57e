// The site from above, in metres. Leaflet takes a point as y, x.

import {Tags} from './tags.js';
import {cameraColour, errorOf, targetColour} from './words.js';

const TRAIL_SECONDS = 8, REACH = 24;  // the pixels within which a click hits
const paints = {};
const paint = name => (paints[name] ??= getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
const flat = ([x, y]) => [y, x];
const steps = count => Array.from({length: count + 1}, (_, step) => step / count);

export class Plan {
  still = L.layerGroup();
  moving = L.layerGroup();
  trails = new Map();
  zones = [];
  landmarks = [];
  bounds = null;
  isFitted = true;  // until the user moves it

  constructor(element) {
    const options = {crs: L.CRS.Simple, minZoom: -14, maxZoom: 10, zoomSnap: 0, preferCanvas: true};
    this.map = L.map(element, {...options, attributionControl: false, doubleClickZoom: false});
    this.map.setView([0, 0], 0).addLayer(this.still).addLayer(this.moving);
    L.control.scale({imperial: false}).addTo(this.map);
    this.tags = new Tags(this.map);
    this.map.on('dragstart zoomstart', () => { this.isFitted &&= this.isFitting; });
    new ResizeObserver(() => this.map.invalidateSize({pan: false}) && this.frame()).observe(element);
  }

  outline({zones, walls, obstacles}) {
    this.still.clearLayers();
    for (const {rings, ignore} of zones) {
      const style = {color: paint(ignore ? 'ignored' : 'zone'), weight: 1.5, fillOpacity: 0.08, dashArray: ignore ? '6' : null};
      this.still.addLayer(L.polygon(rings.map(ring => ring.map(flat)), {...style, interactive: false}));
    }
    for (const [lines, weight] of [[obstacles.flat(), 1.5], [walls, 4]]) {
      this.still.addLayer(L.polyline(lines.map(line => line.map(flat)), {color: paint('idle'), weight, interactive: false}));
    }
    this.zones = zones;
    this.landmarks = [...walls.flat(), ...zones.filter(zone => !zone.ignore).flatMap(zone => zone.rings[0])].map(flat);
    this.bounds = null;
  }

  show(state) {
    const cameras = state.cameras.filter(camera => camera.position), {targets} = state;
    Object.assign(this, {cameras, targets});
    this.hold([...cameras, ...targets.filter(target => target.reason !== 'ignored')].map(own => flat(own.position)));
    this.moving.clearLayers();
    const draw = (make, shape, colour, style) => this.moving.addLayer(make(shape, {color: paint(colour), interactive: false, ...style}));
    // One layer for each colour is quicker than one for each shape.
    const drawAll = (make, items, shapeOf, colourOf, style) => new Set(items.map(colourOf)).forEach(colour => {
      draw(make, items.filter(item => colourOf(item) === colour).map(shapeOf), colour, {fillRule: 'nonzero', ...style});
    });
    const idleLength = 60 / 2 ** this.map.getZoom(), isCrowded = cameras.length > 50;
    this.extendTrails(state.number);
    drawAll(L.polygon, cameras.filter(own => own.heading !== null), own => [coneOf(own, idleLength)], cameraColour,
      {weight: 1, opacity: isCrowded ? 0.33 : 0.5, fill: !isCrowded, fillOpacity: 0.13});
    drawAll(L.polyline, targets, own => this.trails.get(own.id).map(step => step.place), targetColour, {weight: 2, opacity: 0.6});
    drawAll(L.polygon, targets.filter(own => own.ellipse[0] !== null), own => [ellipseOf(own)], () => 'error', {weight: 1.5, fillOpacity: 0.2});
    for (const camera of cameras) {
      draw(L.circleMarker, flat(camera.position), cameraColour(camera), {radius: isCrowded ? 3.5 : 6.5, stroke: false, fillOpacity: 1});
    }
    for (const target of targets) {
      draw(L.circleMarker, flat(target.position), targetColour(target), {radius: 6, weight: 2.5, fill: false});
      if (target.order === 'first') draw(L.circleMarker, flat(target.position), 'text', {radius: 12, weight: 2, fill: false});
    }
    if (state.look) draw(L.circleMarker, flat(state.look), 'text', {radius: 10, weight: 2, dashArray: '4', fill: false});
    this.tags.show(this.wantedTags());
  }

  // The nearest of these cameras or targets to a click, if any is near.
  hit(items, point) {
    const apart = item => this.map.latLngToContainerPoint(flat(item.position)).distanceTo(point);
    return items.filter(item => apart(item) <= REACH).sort((a, b) => apart(a) - apart(b))[0];
  }

  fit() {
    Object.assign(this, {bounds: null, isFitted: true});
  }

  // The view only grows, and with some room to spare, so that it is at rest most of the time.
  hold(places) {
    if (this.bounds ? places.every(place => this.bounds.contains(place)) : !places.length && !this.landmarks.length) return;
    const box = L.latLngBounds([...this.landmarks, ...places]).pad(0.06), {lat, lng} = box.getCenter();
    this.bounds = box.extend(this.bounds ?? L.latLngBounds([lat - 5, lng - 5], [lat + 5, lng + 5]));
    this.frame();
  }

  frame() {
    if (!(this.isFitted && this.bounds)) return;
    this.isFitting = true;
    this.map.fitBounds(this.bounds, {animate: false, paddingTopLeft: [10, 50], paddingBottomRight: [10, 10]});
    this.isFitting = false;
  }

  extendTrails(number) {
    const now = performance.now() / 1000, isNew = number !== this.number;
    this.number = number;
    this.trails = new Map(this.targets.map(({id, position}) => {
      const recent = (this.trails.get(id) ?? []).filter(step => now - step.time < TRAIL_SECONDS);
      return [id, isNew ? [...recent, {time: now, place: flat(position)}] : recent];
    }));
  }

  wantedTags() {
    const tag = (kind, {id, position}, second, colour, rank) => ({key: `${kind} ${id}`, lines: [id, second], place: flat(position), colour, rank});
    const ofZone = ({id, rings, ignore, priority}, part) => {
      const position = rings[0].reduce((best, corner) => (corner[1] - corner[0] > best[1] - best[0] ? corner : best));
      return tag(`zone ${part}`, {id, position}, ignore ? 'ignored' : priority === 1 ? '' : `priority ×${priority}`, ignore ? 'ignored' : 'zone', 3);
    };
    return [
      ...this.cameras.map(own => (own.state === 'ok' ? tag('camera', own, '', cameraColour(own), 4) : tag('camera', own, own.state, cameraColour(own), 1))),
      ...this.targets.map(own => tag('target', own, errorOf(own), targetColour(own), own.order === 'first' ? 0 : 2)),
      ...this.zones.map(ofZone),
    ].sort((a, b) => a.rank - b.rank);
  }
}

function coneOf({position: [x, y], heading, tilt, view, range}, idleLength) {
  const level = Math.max(Math.cos(tilt), 0.05), length = (range ?? idleLength) * level;
  const half = Math.min(view / 2 / level, Math.PI);
  const rim = steps(Math.ceil(8 * half)).map(share => heading + half * (2 * share - 1));
  return [[y, x], ...rim.map(angle => [y + length * Math.sin(angle), x + length * Math.cos(angle)])];
}

// Three standard deviations, at their true size.
function ellipseOf({position: [x, y], ellipse: [long, short, heading]}) {
  const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
  return steps(20).map(share => {
    const along = 3 * long * Math.cos(2 * Math.PI * share), across = 3 * short * Math.sin(2 * Math.PI * share);
    return [y + along * sin + across * cos, x + along * cos - across * sin];
  });
}
