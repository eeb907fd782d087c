// The explorer's pictures: the target's glow, and the map of a rule.
// Each shows the unit square with y upwards, and has a value for each of the network's positions.
"use strict";

// From dark blue to yellow, in [red, green, blue]. Its brightness rises steadily, so it can be read
// with any colour vision.
const MAP_COLOURS = [
  [0, 34, 78],
  [67, 78, 108],
  [125, 124, 120],
  [188, 174, 108],
  [254, 232, 56],
];
const GLOW_COLOUR = [230, 159, 0];
const OPAQUE = 255;

/** The colour for a level from 0 to 1, as [red, green, blue, opacity]. */
function mapColour(level) {
  const place = level * (MAP_COLOURS.length - 1);
  const below = MAP_COLOURS[Math.floor(place)];
  const above = MAP_COLOURS[Math.ceil(place)];
  const share = place - Math.floor(place);
  return [...below.map((value, channel) => value + share * (above[channel] - value)), OPAQUE];
}

/** Give `canvas` one pixel for each of the network's positions, in that position's colour. */
function paintPositions(canvas, network, colours) {
  const side = network.positionBins;
  const image = new ImageData(side, side);
  network.positions.forEach(([x, y], i) => {
    const column = Math.floor(x * side);
    const row = Math.floor((1 - y) * side);
    image.data.set(colours[i], 4 * (row * side + column));
  });
  canvas.width = side;
  canvas.height = side;
  canvas.getContext("2d").putImageData(image, 0, 0);
}

/** Shade the ground by how much the target, if any, raises a sensor's chance of reporting 1. */
function drawGlow(canvas, model, target) {
  const colours = model.network.positions.map((position) => {
    const rise = target ? model.rho1(target, position) - model.rho0 : 0;
    return [...GLOW_COLOUR, OPAQUE * rise];
  });
  paintPositions(canvas, model.network, colours);
}

/** Draw a rule's map with a cross on its `peak`, and a ring on the `target` if there is one. */
function drawMap(canvas, network, values, peak, target) {
  const lowest = Math.min(...values);
  const range = Math.max(...values) - lowest;
  const colours = values.map((value) => mapColour(range > 0 ? (value - lowest) / range : 0));
  const pixels = document.createElement("canvas");
  paintPositions(pixels, network, colours);

  // From here on, draw in the unit square's own coordinates.
  const pen = canvas.getContext("2d");
  pen.resetTransform();
  pen.drawImage(pixels, 0, 0, canvas.width, canvas.height);
  pen.setTransform(canvas.width, 0, 0, -canvas.height, 0, canvas.height);

  const RADIUS = 0.05;
  const marks = new Path2D();
  const [x, y] = peak;
  marks.moveTo(x - RADIUS, y);
  marks.lineTo(x + RADIUS, y);
  marks.moveTo(x, y - RADIUS);
  marks.lineTo(x, y + RADIUS);
  if (target) {
    marks.moveTo(target[0] + RADIUS, target[1]);
    marks.arc(target[0], target[1], RADIUS, 0, 2 * Math.PI);
  }

  // White on a wider black line shows on every colour.
  pen.strokeStyle = "black";
  pen.lineWidth = 0.032;
  pen.stroke(marks);
  pen.strokeStyle = "white";
  pen.lineWidth = 0.014;
  pen.stroke(marks);
}
