// Strokes and rings, drawn on a canvas.

/**
 * @import { Picture, Point, State, Stroke } from "./connection.js"
 * @import { Frame } from "./layer.js"
 */

/** In CSS pixels: a mark that looks narrower than the first gets a ring of the second radius. */
const VISIBLE = 10;
const RING = 11;

/**
 * @param {CanvasRenderingContext2D} context @param {Stroke} stroke
 * @param {Frame} frame @param {Picture} picture
 */
export function drawStroke(context, { tool, size, points }, frame, { width, height }) {
  if (tool === "patch") return;
  context.save();
  context.setTransform(frame.scale * frame.aspect, 0, 0, frame.scale, frame.x, frame.y);
  context.beginPath();
  context.rect(0, 0, width, height);
  context.clip();
  // What is protected stays on top of a mark.
  if (tool !== "protect") {
    const erases = tool === "eraser" || tool === "restore";
    context.globalCompositeOperation = erases ? "destination-out" : "destination-over";
  }
  context.fillStyle = context.strokeStyle = colour(tool === "protect" ? "--protected" : "--marked");
  context.lineCap = context.lineJoin = "round";
  context.lineWidth = tool === "lasso" ? (2 * devicePixelRatio) / frame.scale : size;
  context.beginPath();
  for (const point of points) context.lineTo(...point);
  context.stroke();
  if (tool === "lasso") context.fill();
  else if (points[0]) {
    // A path of one point has no line.
    context.beginPath();
    context.arc(...points[0], size / 2, 0, 2 * Math.PI);
    context.fill();
  }
  context.restore();
}

/** @param {CanvasRenderingContext2D} context @param {State["specks"]} specks @param {Frame} frame */
export function drawRings(context, specks, frame) {
  const rings = new Path2D();
  const radius = RING * devicePixelRatio;
  for (const [x, y, width] of specks) {
    if (width * frame.scale >= VISIBLE * devicePixelRatio) continue;
    const centre = shifted(frame, [x, y]);
    rings.moveTo(centre.x + radius, centre.y);
    rings.arc(centre.x, centre.y, radius, 0, 2 * Math.PI);
  }
  // A white edge sets them off from any picture.
  [context.strokeStyle, context.lineWidth] = ["white", 5 * devicePixelRatio];
  context.stroke(rings);
  [context.strokeStyle, context.lineWidth] = [colour("--marked"), 3 * devicePixelRatio];
  context.stroke(rings);
}

/** From the holes to the source, in whole pixels. @param {Stroke} patch @returns {Point} */
export function offsetOf({ points: [from = [0, 0], to = from], grip }) {
  const [x, y] = grip?.offset ?? [0, 0];
  return [Math.round(x + to[0] - from[0]), Math.round(y + to[1] - from[1])];
}

/** With the picture moved by some of its pixels. @param {Frame} frame @param {Point} offset */
export function shifted(frame, [x, y]) {
  return { ...frame, x: frame.x + x * frame.scale * frame.aspect, y: frame.y + y * frame.scale };
}

/** @param {HTMLCanvasElement} canvas */
export function contextOf(canvas) {
  return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
}

/** @param {string} property */
function colour(property) {
  return getComputedStyle(document.body).getPropertyValue(property);
}
