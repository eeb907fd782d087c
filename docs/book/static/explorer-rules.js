// The model and three fusion rules, for the explorer. This is wsnlib's model.py and rules.py for
// sensors that are all alike, and a test holds the two equal. Equation numbers are the paper's.
//
// A `network` and a `setting` are written by wsnlib/book/explorer.py.
// A point is [x, y], and `bits` holds a 0 or a 1 for each sensor.
"use strict";

function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

/**
 * The error function, which JavaScript lacks, by its Taylor series. That is accurate up to x = 3.
 * Our largest x is 1.39, for a sensor that receives noise alone.
 */
function erf(x) {
  const NEGLIGIBLE = 1e-13;
  let total = 0;
  let term = x; // (-1)ⁿ x²ⁿ⁺¹ / n!
  for (let n = 0; Math.abs(term) > NEGLIGIBLE; n++) {
    total += term / (2 * n + 1);
    term *= (-x * x) / (n + 1);
  }
  return (2 / Math.sqrt(Math.PI)) * total;
}

/** From a target to the bits that reach the fusion centre, at one setting of the controls. */
class SignalModel {
  constructor(network, setting) {
    this.network = network;
    this.setting = setting;
    this.rho0 = this.throughChannel(network.localPf); // the chance of a 1 without a target
  }

  /** g², the share of the target's power that reaches a sensor (Eqs. 2.3 and 2.4). */
  gain(target, sensor) {
    const distance = Math.hypot(target[0] - sensor[0], target[1] - sensor[1]);
    const relativeDistance = distance / this.network.eta;
    if (this.setting.attenuation === "exponential") {
      return Math.exp(-(relativeDistance ** 2));
    }
    return 1 / (1 + relativeDistance ** this.network.alpha);
  }

  /** The chance of receiving a 1 that was sent with probability p (Eq. 3.33). */
  throughChannel(p) {
    const bitError = this.setting.bitError;
    return bitError + (1 - 2 * bitError) * p;
  }

  /** The chance of a 1 from a sensor that receives this much signal power (Eq. 2.8). */
  chanceOfOne(receivedPower) {
    const variance = this.network.noiseVariance + receivedPower;
    const localPd = 1 - erf(Math.sqrt(this.network.energyThreshold / (2 * variance)));
    return this.throughChannel(localPd);
  }

  /** The chance of a 1 from a sensor, with the true target at this point. */
  rho1(target, sensor) {
    return this.chanceOfOne(this.setting.power * this.gain(target, sensor));
  }

  /** g² from each candidate position to each sensor. */
  candidateGains() {
    const { positions, sensors } = this.network;
    return positions.map((position) => sensors.map((sensor) => this.gain(position, sensor)));
  }
}

// A rule prepares what it can for a model, and then judges bits. It answers with its `statistic`
// and, if it searches for the target, with a `map` that has a value for each candidate position.

/** The counting rule (Eq. 2.13). */
class CountingRule {
  judge(bits) {
    return { statistic: sum(bits), map: null };
  }
}

/** G-LOD (Eq. 3.61): the largest standardised score. Its map is the score at each position. */
class GlodRule {
  constructor(model) {
    this.rho0 = model.rho0;
    // The paper weighs a sensor by g² and by how quickly its bit responds to a faint signal. That
    // second factor is the same for all our sensors and cancels, leaving g², scaled to length 1.
    this.weights = model.candidateGains().map((gains) => {
      const length = Math.hypot(...gains);
      return gains.map((gain) => gain / length);
    });
  }

  judge(bits) {
    const deviation = Math.sqrt(this.rho0 * (1 - this.rho0));
    const standardised = bits.map((bit) => (bit - this.rho0) / deviation);
    const map = this.weights.map((weights) => sum(weights.map((w, k) => w * standardised[k])));
    return { statistic: Math.max(...map), map };
  }
}

/**
 * Bayes (Eq. 3.56): the logarithm of the likelihood ratio, averaged over positions and powers.
 * Its map is the average over powers alone, to which each position's probability is proportional.
 */
class BayesRule {
  constructor(model) {
    const powers = model.setting.candidatePowers;
    this.candidates = model
      .candidateGains()
      .map((gains) => powers.map((power) => BayesRule.candidate(model, gains, power)));
  }

  /** One candidate's likelihood ratio (Eq. 3.35) if all bits are 0, and its factor for each 1. */
  static candidate(model, gains, power) {
    let allZeros = 1;
    const factors = new Float64Array(gains.length);
    gains.forEach((gain, k) => {
      const rho1 = model.chanceOfOne(power * gain);
      const ratioForOne = rho1 / model.rho0;
      const ratioForZero = (1 - rho1) / (1 - model.rho0);
      allZeros *= ratioForZero;
      factors[k] = ratioForOne / ratioForZero;
    });
    return { allZeros, factors };
  }

  judge(bits) {
    const ones = [...bits.keys()].filter((k) => bits[k] === 1);
    // No logarithms are needed: a bit's ratio is at most 1 / rho0, which is 20 or less, and 20⁶⁴
    // is far within floating point's range.
    const likelihoodRatio = ({ allZeros, factors }) =>
      ones.reduce((ratio, k) => ratio * factors[k], allZeros);
    const map = this.candidates.map((powers) => sum(powers.map(likelihoodRatio)) / powers.length);
    return { statistic: Math.log(sum(map) / map.length), map };
  }
}

/** The three rules, under wsnlib's names for them. */
function rulesFor(model) {
  return { cr: new CountingRule(), glod: new GlodRule(model), bayes: new BayesRule(model) };
}
