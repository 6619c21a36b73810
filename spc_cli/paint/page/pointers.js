// Mouse, pen and fingers on the picture: one pointer paints or pans, and two pinch.

import { clamp } from "./view.js";

/**
 * @import { Point, Stroke } from "./connection.js"
 * @import { View } from "./view.js"
 *
 * @typedef {object} Painter
 * @property {(at: Point) => Omit<Stroke, "points">} brush For a stroke from that screen point.
 * @property {() => Point | null | undefined} anchor Where the last stroke ended, in the picture.
 * @property {(stroke: Stroke) => void} onStroke
 * @property {() => void} onChange
 */

/** Points lie this many brush widths apart, which a line between them hides. */
const SPACING = 0.1;
/** Pixels of scrolling that double the zoom. A pinch on a touchpad scrolls far less. */
const WHEEL_DOUBLING = 300;
const PINCH_DOUBLING = 70;
/** Pixels to a line, for wheels that count in lines. */
const LINE = 33;

export class Pointers {
  /** @type {Stroke | null} The one that is being drawn. */
  stroke = null;
  /** @type {Point | null} Where the brush is on the screen. */
  hover = null;
  /** @type {Map<number, Point>} */
  #down = new Map();

  /** @param {HTMLElement} canvas @param {View} view @param {Painter} painter */
  constructor(canvas, view, painter) {
    this.canvas = canvas;
    this.view = view;
    this.painter = painter;
    /** @param {(event: PointerEvent) => void} handle */
    const redrawing = (handle) => (/** @type {PointerEvent} */ event) => {
      handle.call(this, event);
      painter.onChange();
    };
    canvas.addEventListener("pointerdown", redrawing(this.#press));
    canvas.addEventListener("pointermove", redrawing(this.#move));
    canvas.addEventListener("pointerup", redrawing(this.#release));
    canvas.addEventListener("pointercancel", redrawing(this.#release));
    canvas.addEventListener("pointerleave", redrawing(this.#leave));
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
    canvas.addEventListener("wheel", (event) => this.#scroll(event), { passive: false });
  }

  /** @param {PointerEvent} event */
  #press(event) {
    const at = this.#locate(event);
    const brush = this.painter.brush(at);
    this.canvas.setPointerCapture(event.pointerId);
    this.#down.set(event.pointerId, at);
    // A second finger makes a pinch of what the first began.
    const paints = this.#down.size === 1 && event.button === 0 && brush.tool !== "pan";
    const anchor = event.shiftKey && hasWidth(brush.tool) && this.painter.anchor();
    const start = anchor ? [anchor] : [];
    this.stroke = paints ? { ...brush, points: [...start, this.#inPicture(at)] } : null;
    this.hover = paints ? at : null;
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const at = this.#locate(event);
    const from = this.#down.get(event.pointerId);
    this.hover = from && !this.stroke ? null : at;
    if (!from) return;
    this.#down.set(event.pointerId, at);
    const other = [...this.#down].find(([id]) => id !== event.pointerId)?.[1];
    if (this.stroke) {
      for (const each of [...(event.getCoalescedEvents?.() ?? []), event]) {
        this.#extend(this.stroke, this.#locate(each), SPACING * this.stroke.size);
      }
    } else if (other) {
      const factor = distance(at, other) / distance(from, other);
      const pinched = this.view.toPicture(midpoint(from, other));
      if (factor > 0 && factor < Infinity) {
        this.view.place(this.view.scale * factor, pinched, midpoint(at, other));
      }
    } else {
      this.view.pan(at[0] - from[0], at[1] - from[1]);
    }
  }

  /** @param {PointerEvent} event */
  #release(event) {
    const { stroke } = this;
    this.stroke = null;
    this.#down.delete(event.pointerId);
    if (!stroke || event.type === "pointercancel") return;
    this.#extend(stroke, this.#locate(event), 0);
    this.painter.onStroke(stroke);
  }

  #leave() {
    this.hover = null;
  }

  /** @param {WheelEvent} event */
  #scroll(event) {
    event.preventDefault();
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : LINE;
    const [dx, dy] = [event.deltaX * unit, event.deltaY * unit];
    const doublings = event.ctrlKey ? clamp(dy / PINCH_DOUBLING, -0.5, 0.5) : dy / WHEEL_DOUBLING;
    if (Math.abs(dx) > Math.abs(dy)) this.view.pan(-dx, 0);
    else this.view.zoom(2 ** -doublings, this.#locate(event));
  }

  /** @param {Stroke} stroke @param {Point} at @param {number} spacing */
  #extend({ tool, points }, at, spacing) {
    const point = this.#inPicture(at);
    if (tool === "patch") points[1] = point;
    else if (distance(point, points.at(-1) ?? point) > (hasWidth(tool) ? spacing : 0)) {
      points.push(point);
    }
  }

  /** To a hundredth of a pixel, which keeps requests short. @param {Point} at @returns {Point} */
  #inPicture(at) {
    const [x, y] = this.view.toPicture(at);
    return [Number(x.toFixed(2)), Number(y.toFixed(2))];
  }

  /** @param {MouseEvent} event @returns {Point} */
  #locate({ clientX, clientY }) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }
}

/** Whether the size of the brush applies. @param {string} tool */
export function hasWidth(tool) {
  return !["lasso", "patch", "pan"].includes(tool);
}

/** @param {Point} a @param {Point} b */
function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/** @param {Point} a @param {Point} b @returns {Point} */
function midpoint(a, b) {
  return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
}
