// Unpacks the scene that scene.py wrote, and turns its values into text and colours.

const byId = (id) => document.getElementById(id);
const scene = JSON.parse(byId("scene").textContent);

function unpack(text, Kind = Float32Array) {
  const characters = atob(text), bytes = new Uint8Array(characters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = characters.charCodeAt(k);
  return new Kind(bytes.buffer);
}

const starts = unpack(scene.starts, Uint32Array);
const [points, radii, along, lengths] = [scene.points, scene.radii, scene.along, scene.lengths].map((one) => unpack(one));
const radiiAtPlaces = unpack(scene.radiiAtPlaces);
const samples = scene.time.length, places = scene.places.length;
const middle = scene.places.reduce((best, x, k, all) => (Math.abs(x - 0.5) < Math.abs(all[best] - 0.5) ? k : best), 0);

const shortText = (value, digits = 3) => {
  const rounded = Number(value.toPrecision(digits));
  return rounded && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
};

/** Round numbers from low to high, about so many. */
function ticksOf(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power * count >= 0.8 * (high - low));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

class Quantity {
  constructor(packed) {
    Object.assign(this, packed);
    [this.levels, this.lows, this.steps] = [unpack(packed.levels, Uint16Array), unpack(packed.lows), unpack(packed.steps)];
    this.warp = this.isLog ? Math.log10 : (value) => value;
    this.origin = this.warp(this.low);
    this.span = this.warp(this.high) - this.origin;
  }

  /** NaN for a vessel that was not probed. */
  at(vessel, sample, place = middle) {
    const curve = vessel * places + place;
    return this.lows[curve] + this.steps[curve] * this.levels[curve * samples + sample];
  }

  /** What the flow at that place would give in another radius. */
  carriedTo(radius, vessel, sample, place) {
    return this.at(vessel, sample, place) * (radiiAtPlaces[vessel * places + place] / radius) ** this.narrowing;
  }

  /** Where a value lies on the legend, from 0 to 1. */
  share(value) {
    return Math.min(1, Math.max(0, (this.warp(this.isSize ? Math.abs(value) : value) - this.origin) / this.span));
  }

  ticks() {
    if (!this.isLog) return ticksOf(this.low, this.high, 5);
    const decades = Array.from({ length: Math.ceil(this.span) + 1 }, (_, k) => 10 ** (Math.floor(this.origin) + k));
    const ticks = decades.flatMap((decade) => (this.span < 3 ? [decade, 3 * decade] : [decade]));
    return ticks.filter((value) => value >= this.low && value <= this.high);
  }

  text(vessel, sample) {
    const value = this.at(vessel, sample);
    return Number.isNaN(value) ? "not probed" : `${shortText(value, 4)} ${this.unit}`;
  }
}

const quantities = scene.quantities.map((packed) => new Quantity(packed));
