// Finds beats in the samples as they are drawn. The unit's own decision comes seconds later, so
// this gives the eye a mark meanwhile. Nothing is counted or measured by it. Two beats within
// 0.3 s may share one mark.

const BIN_S = 0.005;
/** A slope is taken between two spans of 20 ms, over which 50 Hz sums to nothing and 60 to little. */
const SPAN_BINS = 4;
const ENERGY_BINS = 16;
/** A peak of energy is a beat once nothing has topped it for this long. */
const WAIT_BINS = 40;
const T_WAVE_BINS = 72;
/** The usual beat is the median of the highest peaks of five stretches, each long enough for one. */
const STRETCH_BINS = 400;
const STRETCHES = 5;
const LEAST_SHARE = 0.12;
const LEAST_ENERGY = 30 ** 2;

const sum = (values) => values.reduce((total, value) => total + value, 0);

export class BeatPreview {
  #stream = "";
  #next = null;

  /** Gives the frame index of each beat that these samples confirm. `dead` leads are passed over. */
  add({ run, first_index, count, rate_hz, leads, uv }, dead = []) {
    const stream = [run, rate_hz, leads, dead].join();
    if (stream !== this.#stream || first_index !== this.#next) this.#reset(leads.length);
    [this.#stream, this.#next] = [stream, first_index + count];
    const perBin = Math.max(1, Math.round(BIN_S * rate_hz));
    const used = leads.map((lead) => (dead.includes(lead) ? 0 : 1 / perBin));
    const beats = [];
    for (let frame = 0; frame < count; frame++) {
      for (let lead = 0; lead < used.length; lead++) {
        this.bin[lead] += used[lead] * uv[frame * used.length + lead];
      }
      if (++this.filled < perBin) continue;
      const lagBins = WAIT_BINS + SPAN_BINS + (ENERGY_BINS - 1) / 2;
      if (this.#isBeat(this.#energy())) beats.push(first_index + frame - lagBins * perBin);
    }
    return beats;
  }

  #reset(leads) {
    Object.assign(this, { bin: new Array(leads).fill(0), filled: 0, bins: [], slopes: [] });
    Object.assign(this, { now: 0, highest: [], peak: null, last: null });
  }

  /** Closes the bin, and gives the mean square of the recent slopes, in µV². */
  #energy() {
    this.bins = [...this.bins.slice(1 - 2 * SPAN_BINS), this.bin];
    Object.assign(this, { bin: this.bin.map(() => 0), filled: 0 });
    if (this.bins.length < 2 * SPAN_BINS) return 0;
    const slope = (_, lead) =>
      (sum(this.bins.map((bin, i) => (i < SPAN_BINS ? -bin[lead] : bin[lead]))) / SPAN_BINS) ** 2;
    this.slopes = [...this.slopes.slice(1 - ENERGY_BINS), sum(this.bin.map(slope))];
    return sum(this.slopes) / ENERGY_BINS;
  }

  #isBeat(energy) {
    if (this.now++ % STRETCH_BINS === 0) this.highest = [0, ...this.highest].slice(0, STRETCHES);
    this.highest[0] = Math.max(this.highest[0], energy);
    if (!this.peak || energy > this.peak.energy) this.peak = { energy, at: this.now };
    if (this.now - this.peak.at < WAIT_BINS) return false;
    const { peak, last } = this;
    this.peak = null;
    const usual = [...this.highest].sort((a, b) => a - b)[this.highest.length >> 1];
    const tWave = last && peak.at - last.at < T_WAVE_BINS && peak.energy < last.energy / 2;
    if (tWave || peak.energy < Math.max(LEAST_ENERGY, LEAST_SHARE * usual)) return false;
    this.last = peak;
    return true;
  }
}
