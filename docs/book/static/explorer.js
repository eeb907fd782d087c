// The explorer's controls. Whatever the reader does changes the state of one Explorer, and
// `update` then shows that state. The page is templates/explorer.html.
"use strict";

const SHORTEST_DRAG = 5; // pixels; a shorter movement is a press on the sensor there
const TARGET_STEP = 0.02; // for one press of an arrow key
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

function describePoint([x, y]) {
  return `x ${x.toFixed(2)}, y ${y.toFixed(2)}`;
}

/** Centre an element on a point of the unit square. */
function placeAt(element, [x, y]) {
  element.style.left = `${100 * x}%`;
  element.style.top = `${100 * (1 - y)}%`;
}

/** Let a slider choose among `steps`. Its value is an index into them. */
function setSteps(slider, steps) {
  slider.min = 0;
  slider.max = steps.length - 1;
}

/** What a decision amounts to, given the truth. */
function outcomeOf(isAlarm, isTargetPresent) {
  if (isTargetPresent) {
    return isAlarm ? "detection" : "miss";
  }
  return isAlarm ? "false alarm" : "no alarm";
}

/** Show what a slider's index means, beside it and to a screen reader. */
function labelSlider(slider, text) {
  slider.nextElementSibling.textContent = text;
  slider.setAttribute("aria-valuetext", text);
}

/** Numbers from 0 to 1 that are the same at each visit, from Park and Miller's generator. */
function repeatableRandom() {
  const MULTIPLIER = 48271;
  const MODULUS = 2 ** 31 - 1;
  let state = 2017;
  return () => {
    state = (state * MULTIPLIER) % MODULUS;
    return state / MODULUS;
  };
}

class Explorer {
  constructor(root, setup) {
    this.root = root;
    this.setup = setup;
    this.network = setup.network;
    this.field = root.querySelector(".explorer-field");
    this.star = root.querySelector(".explorer-target");
    this.controls = root.querySelector("form").elements;

    this.random = repeatableRandom();
    this.sensorButtons = this.network.sensors.map((_, k) => this.addSensor(k));
    this.sensorButtons[0].tabIndex = 0;
    this.connectTarget();
    this.connectControls();
    this.connectExperiments();
    this.reset(setup.opening.snrDb, 0);
    this.setSnapshot(setup.opening.clustered);
    this.showLesson("opening");
  }

  // The state

  /** Set every control, with the power law and with the target where it was at first. */
  reset(snrDb, bitError) {
    this.controls.snr.value = this.setup.snrsDb.indexOf(snrDb);
    this.controls.bitError.value = this.setup.bitErrors.indexOf(bitError);
    this.controls.attenuation.value = "power_law";
    this.controls.present.checked = true;
    this.target = this.setup.opening.target;
    this.readSetting();
  }

  /** Prepare the model and the rules for the SNR, attenuation and bit error that are chosen. */
  readSetting() {
    const snrDb = this.setup.snrsDb[this.controls.snr.value];
    const bitError = this.setup.bitErrors[this.controls.bitError.value];
    const attenuation = this.controls.attenuation.value;
    this.setting = this.setup.settings.find(
      (s) => s.snrDb === snrDb && s.bitError === bitError && s.attenuation === attenuation,
    );
    this.model = new SignalModel(this.network, this.setting);
    this.rules = rulesFor(this.model);
    this.tally = new Tally(this.model, this.rules, this.random);
  }

  /** `draws` has a number for each sensor, which sends 1 if it is below its probability of a 1. */
  setSnapshot(draws) {
    this.draws = draws;
    this.heldBits = new Map(); // by sensor, the bits that the reader has chosen
    this.update();
  }

  newSnapshot() {
    this.setSnapshot(this.network.sensors.map(() => this.random()));
  }

  /** Add snapshots to the tally, a few at a time, so that the page stays responsive. */
  async runMany() {
    const tally = this.tally;
    const isTargetPresent = this.controls.present.checked;
    for (let done = 0; done < SNAPSHOTS_IN_A_RUN; done += SNAPSHOTS_IN_A_BATCH) {
      await new Promise((resolve) => setTimeout(resolve));
      if (tally !== this.tally) {
        return; // the setting has changed, and has a tally of its own
      }
      tally.add(SNAPSHOTS_IN_A_BATCH, isTargetPresent);
      this.showTally();
    }
  }

  /** Where the target is, or null if there is none. */
  trueTarget() {
    return this.controls.present.checked ? this.target : null;
  }

  drawnBit(k) {
    const target = this.trueTarget();
    const chance = target ? this.model.rho1(target, this.network.sensors[k]) : this.model.rho0;
    return this.draws[k] < chance ? 1 : 0;
  }

  bit(k) {
    return this.heldBits.get(k) ?? this.drawnBit(k);
  }

  /** Hold a sensor at its other bit, or let go of it if that is the bit that it drew. */
  flip(k) {
    const flipped = 1 - this.bit(k);
    if (flipped === this.drawnBit(k)) {
      this.heldBits.delete(k);
    } else {
      this.heldBits.set(k, flipped);
    }
    this.update();
  }

  moveTarget(point) {
    this.target = point.map((coordinate) => clamp(coordinate, 0, 1));
    this.update();
  }

  // What the reader can do

  addSensor(k) {
    const button = document.createElement("button");
    button.type = "button";
    button.className = "explorer-sensor";
    button.tabIndex = -1; // Tab stops at one sensor only, and the arrow keys reach the others
    button.setAttribute("aria-label", `Sensor at ${describePoint(this.network.sensors[k])}`);
    placeAt(button, this.network.sensors[k]);
    button.addEventListener("click", (event) => {
      const isByKeyboard = event.detail === 0;
      if (isByKeyboard || !this.hasDragged) {
        this.flip(k);
      }
    });
    button.addEventListener("keydown", (event) => {
      if (event.key in ARROWS) {
        event.preventDefault();
        this.focusNeighbour(k, ARROWS[event.key]);
      }
    });
    this.field.append(button);
    return button;
  }

  /** The sensors form a square, numbered upwards in each column, from the left. */
  focusNeighbour(k, [right, up]) {
    const side = Math.sqrt(this.sensorButtons.length);
    const column = clamp(Math.floor(k / side) + right, 0, side - 1);
    const row = clamp((k % side) + up, 0, side - 1);
    const neighbour = this.sensorButtons[column * side + row];
    for (const button of this.sensorButtons) {
      button.tabIndex = button === neighbour ? 0 : -1;
    }
    neighbour.focus();
  }

  /**
   * The sensors lie on top of the star, so that each can be pressed. So it is the field that
   * watches for a drag that starts on the star. Pointer events serve a mouse and a finger alike.
   */
  connectTarget() {
    let start = null;
    this.field.addEventListener("pointerdown", (event) => {
      const { left, right, top, bottom } = this.star.getBoundingClientRect();
      const { clientX: x, clientY: y } = event;
      const isOnStar = left < x && x < right && top < y && y < bottom;
      start = isOnStar ? [x, y] : null;
      this.hasDragged = false;
    });
    this.field.addEventListener("pointermove", (event) => {
      if (!start || !event.buttons) {
        return;
      }
      if (Math.hypot(event.clientX - start[0], event.clientY - start[1]) > SHORTEST_DRAG) {
        this.hasDragged = true;
        this.field.setPointerCapture(event.pointerId);
      }
      if (this.hasDragged) {
        const box = this.field.getBoundingClientRect();
        const x = (event.clientX - box.left) / box.width;
        const y = (box.bottom - event.clientY) / box.height;
        this.moveTarget([x, y]);
      }
    });
    window.addEventListener("pointerup", () => (start = null));
    // A finger on the star drags it, and does not scroll the page.
    const preventScrolling = (event) => start && event.preventDefault();
    this.field.addEventListener("touchmove", preventScrolling, { passive: false });

    this.star.addEventListener("keydown", (event) => {
      if (event.key in ARROWS) {
        event.preventDefault();
        const direction = ARROWS[event.key];
        this.moveTarget(this.target.map((value, axis) => value + TARGET_STEP * direction[axis]));
      }
    });
  }

  connectControls() {
    const { snr, bitError, attenuation, present, snapshot } = this.controls;
    setSteps(snr, this.setup.snrsDb);
    setSteps(bitError, this.setup.bitErrors);
    for (const control of [snr, bitError, ...attenuation]) {
      control.addEventListener("input", () => {
        this.readSetting();
        this.update();
      });
    }
    present.addEventListener("input", () => this.update());
    snapshot.addEventListener("click", () => this.newSnapshot());
    snapshot.form.addEventListener("submit", (event) => event.preventDefault());
    this.root.querySelector("button[name=many]").addEventListener("click", () => {
      this.runMany();
      this.bringIntoView(".explorer-trials");
    });
  }

  connectExperiments() {
    const { opening } = this.setup;
    const showSnapshot = (name, isTargetPresent) => {
      this.reset(opening.snrDb, 0);
      this.controls.present.checked = isTargetPresent;
      this.setSnapshot(opening[name]);
      this.showLesson(name);
      const stepButton = this.root.querySelector(`[data-lesson=${name}] button`);
      stepButton.focus({ preventScroll: true });
      this.bringIntoView(".explorer-rules", ".explorer-lesson");
    };
    const runAt = (name, snrDb, bitError) => {
      this.reset(snrDb, bitError);
      this.newSnapshot();
      this.runMany();
      this.showLesson(name);
      this.bringIntoView(".explorer-trials");
    };
    const experiments = {
      clustered: () => showSnapshot("clustered", true),
      scattered: () => showSnapshot("scattered", false),
      faint: () => runAt("faint", 0, 0),
      noisy: () => runAt("noisy", 10, 0.1),
    };
    for (const [name, experiment] of Object.entries(experiments)) {
      for (const button of this.root.querySelectorAll(`button[name=${name}]`)) {
        button.addEventListener("click", experiment);
      }
    }
  }

  // What the reader sees

  /** Scroll no further than is needed to show these parts. If they do not all fit, the last wins. */
  bringIntoView(...selectors) {
    for (const selector of selectors) {
      this.root.querySelector(selector).scrollIntoView({ block: "nearest", behavior: "instant" });
    }
  }

  /** Show the sentences that belong to an experiment, or the general ones. */
  showLesson(name) {
    for (const sentence of this.root.querySelectorAll("[data-lesson]")) {
      sentence.hidden = !sentence.matches(`[data-lesson~=${name}]`);
    }
  }

  update() {
    // Any change ends the experiment, whose sentence may have stopped being true.
    this.showLesson("none");
    this.showTally();

    const bits = this.network.sensors.map((_, k) => this.bit(k));
    this.showSetting();
    this.showField(bits);
    const cards = [...this.root.querySelectorAll(".explorer-rule")];
    const verdicts = cards.map((card) => this.showRule(card, bits));

    // A screen reader speaks this whenever it is written, so write it only when it is news.
    const announcement = this.root.querySelector(".explorer-announcement");
    if (announcement.textContent !== verdicts.join(" ")) {
      announcement.textContent = verdicts.join(" ");
    }
  }

  showSetting() {
    const { snrDb, bitError, countingPf } = this.setting;
    labelSlider(this.controls.snr, `${snrDb} dB`);
    labelSlider(this.controls.bitError, `${bitError}`);
    this.root.querySelector(".explorer-counting-pf").textContent = (100 * countingPf).toFixed(2);
  }

  showTally() {
    const table = this.root.querySelector(".explorer-tally");
    for (const [kind, { snapshots, alarms }] of Object.entries(this.tally.counts)) {
      const row = table.querySelector(`[data-kind=${kind}]`);
      const total = snapshots ? `in ${snapshots.toLocaleString("en")}` : "";
      row.querySelector(".explorer-snapshots").textContent = total;
      for (const entry of row.querySelectorAll("[data-tally]")) {
        entry.textContent = snapshots ? alarms[entry.dataset.tally].toLocaleString("en") : "–";
      }
    }
  }

  showField(bits) {
    drawGlow(this.root.querySelector(".explorer-glow"), this.model, this.trueTarget());
    this.star.hidden = this.trueTarget() === null;
    this.star.setAttribute("aria-valuenow", this.target[0].toFixed(2));
    this.star.setAttribute("aria-valuetext", describePoint(this.target));
    placeAt(this.star, this.target);
    this.sensorButtons.forEach((button, k) => {
      button.setAttribute("aria-pressed", bits[k] === 1);
      button.classList.toggle("held", this.heldBits.has(k));
    });
  }

  /** Fill in the card of one rule, and return its verdict as a sentence. */
  showRule(card, bits) {
    const rule = this.rules[card.dataset.rule];
    const threshold = this.setting.thresholds[card.dataset.rule];
    const { statistic, map } = rule.judge(bits);
    const isAlarm = statistic > threshold;
    const verdict = outcomeOf(isAlarm, this.trueTarget() !== null);
    const decimals = rule instanceof CountingRule ? 0 : 2;

    card.classList.toggle("alarm", isAlarm);
    card.querySelector(".explorer-verdict").textContent = verdict;
    card.querySelector(".explorer-statistic").textContent = statistic.toFixed(decimals);
    card.querySelector(".explorer-threshold").textContent = threshold.toFixed(decimals);

    // The meter is empty when every bit is 0, and half full at the threshold.
    const least = rule.judge(bits.map(() => 0)).statistic;
    const fullness = (0.5 * (statistic - least)) / (threshold - least);
    card.querySelector(".explorer-meter div").style.width = `${100 * clamp(fullness, 0, 1)}%`;

    if (map) {
      const peak = this.network.positions[map.indexOf(Math.max(...map))];
      const canvas = card.querySelector("canvas");
      drawMap(canvas, this.network, map, peak, this.trueTarget());
      canvas.setAttribute("aria-label", `Map, brightest at ${describePoint(peak)}`);
    }
    return `${card.getAttribute("aria-label")}: ${verdict}.`;
  }
}

new Explorer(document.getElementById("explorer"), EXPLORER_SETUP);
