// How often each of the explorer's rules raises the alarm, over many random snapshots.
"use strict";

const SNAPSHOTS_IN_A_RUN = 1000;
const SNAPSHOTS_IN_A_BATCH = 50;

/** The counts for one setting of the controls. `random` gives numbers from 0 to 1. */
class Tally {
  constructor(model, rules, random) {
    this.model = model;
    this.rules = rules;
    this.random = random;
    const noAlarms = () => Object.fromEntries(Object.keys(rules).map((name) => [name, 0]));
    this.counts = {
      detections: { snapshots: 0, alarms: noAlarms() },
      falseAlarms: { snapshots: 0, alarms: noAlarms() },
    };
  }

  /** New bits, with no target or with one at a new position anywhere in the unit square. */
  drawBits(isTargetPresent) {
    const target = [this.random(), this.random()];
    return this.model.network.sensors.map((sensor) => {
      const chance = isTargetPresent ? this.model.rho1(target, sensor) : this.model.rho0;
      return this.random() < chance ? 1 : 0;
    });
  }

  /** Let every rule decide on the same new snapshots. */
  add(snapshots, isTargetPresent) {
    const count = isTargetPresent ? this.counts.detections : this.counts.falseAlarms;
    for (let i = 0; i < snapshots; i++) {
      const bits = this.drawBits(isTargetPresent);
      for (const [name, rule] of Object.entries(this.rules)) {
        if (rule.judge(bits).statistic > this.model.setting.thresholds[name]) {
          count.alarms[name] += 1;
        }
      }
    }
    count.snapshots += snapshots;
  }
}
