// Finds beats in the samples as they are drawn. The unit's own decision comes seconds later, so
// this gives the eye a mark meanwhile. Nothing is counted or measured by it. Two beats within
// 0.3 s may share one mark.

const BIN_S = 0.005;
/** A slope is taken between two spans of 20 ms, over which 50 Hz sums to nothing and 60 to little. */
const SPAN_BINS = 4;
const ENERGY_BINS = 16;
/** A peak of energy is a beat once nothing has topped it for this long. */
const WAIT_BINS = 40;
/** How long after a beat it is confirmed: the wait, and the delays of the slope and the energy. */
const LAG_BINS = WAIT_BINS + SPAN_BINS + (ENERGY_BINS - 1) / 2;
/** A much weaker peak this soon after a beat is its T wave. */
const T_WAVE_BINS = 72;
/** The usual beat is the median of the highest peaks of five stretches, each long enough for one. */
const STRETCH_BINS = 400;
const STRETCHES = 5;
/** A beat has at least this share of the usual beat's energy, and at least this many µV². */
const LEAST_SHARE = 0.12;
const LEAST_ENERGY = 30 ** 2;

const sum = (values) => values.reduce((total, value) => total + value, 0);
const median = (values) => [...values].sort((a, b) => a - b)[Math.floor(values.length / 2)];

export class BeatPreview {
  #stream = "";
  #nextIndex = null;
  /** The bin being filled, as each lead's mean, and how many frames it has so far. */
  #bin;
  #framesInBin;
  #recentBins;
  #squaredSlopes;
  /** The count of bins since the last reset, which serves as the time. */
  #now;
  /** The highest energy in each of the last stretches, newest first. */
  #highest;
  /** The peak that waits to be judged, and the last that was a beat. Each is { energy, at }. */
  #candidate;
  #lastBeat;

  /** Gives the frame index of each beat that these samples confirm. `dead` leads are passed over. */
  add({ run, first_index, count, rate_hz, leads, uv }, dead = []) {
    const stream = [run, rate_hz, leads, dead].join();
    if (stream !== this.#stream || first_index !== this.#nextIndex) this.#reset(leads.length);
    this.#stream = stream;
    this.#nextIndex = first_index + count;
    const perBin = Math.max(1, Math.round(BIN_S * rate_hz));
    const weights = leads.map((lead) => (dead.includes(lead) ? 0 : 1 / perBin));
    const beats = [];
    for (let frame = 0; frame < count; frame++) {
      for (let lead = 0; lead < leads.length; lead++) {
        this.#bin[lead] += weights[lead] * uv[frame * leads.length + lead];
      }
      this.#framesInBin++;
      if (this.#framesInBin < perBin) continue;
      const energy = this.#closeBin();
      if (this.#confirmsBeat(energy)) beats.push(first_index + frame - LAG_BINS * perBin);
    }
    return beats;
  }

  #reset(leadCount) {
    this.#bin = new Array(leadCount).fill(0);
    this.#framesInBin = 0;
    this.#recentBins = [];
    this.#squaredSlopes = [];
    this.#now = 0;
    this.#highest = [];
    this.#candidate = null;
    this.#lastBeat = null;
  }

  /** Begins the next bin, and gives the energy: the mean square of the recent slopes, in µV². */
  #closeBin() {
    this.#recentBins = [...this.#recentBins, this.#bin].slice(-2 * SPAN_BINS);
    this.#bin = this.#bin.map(() => 0);
    this.#framesInBin = 0;
    if (this.#recentBins.length < 2 * SPAN_BINS) return 0;
    const earlier = this.#recentBins.slice(0, SPAN_BINS);
    const later = this.#recentBins.slice(SPAN_BINS);
    const mean = (span, lead) => sum(span.map((bin) => bin[lead])) / SPAN_BINS;
    const squares = this.#bin.map((_, lead) => (mean(later, lead) - mean(earlier, lead)) ** 2);
    this.#squaredSlopes = [...this.#squaredSlopes, sum(squares)].slice(-ENERGY_BINS);
    return sum(this.#squaredSlopes) / ENERGY_BINS;
  }

  /** Takes the next bin's energy, and tells whether the peak of WAIT_BINS ago was a beat. */
  #confirmsBeat(energy) {
    if (this.#now % STRETCH_BINS === 0) this.#highest = [0, ...this.#highest].slice(0, STRETCHES);
    this.#now++;
    this.#highest[0] = Math.max(this.#highest[0], energy);
    if (!this.#candidate || energy > this.#candidate.energy) {
      this.#candidate = { energy, at: this.#now };
    }
    if (this.#now - this.#candidate.at < WAIT_BINS) return false;
    const peak = this.#candidate;
    const last = this.#lastBeat;
    this.#candidate = null;
    const isTWave = last && peak.at - last.at < T_WAVE_BINS && peak.energy < last.energy / 2;
    const threshold = Math.max(LEAST_ENERGY, LEAST_SHARE * median(this.#highest));
    if (isTWave || peak.energy < threshold) return false;
    this.#lastBeat = peak;
    return true;
  }
}
