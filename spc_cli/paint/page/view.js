// Where the picture lies on the screen. Screen points are CSS pixels from the canvas's corner.

/** @import { Point } from "./connection.js" */

/** Screen pixels to a pixel of the picture, at most. */
const MAX_SCALE = 64;
/** Of a whole step of the zoom. A smaller one is rounding. */
const LEAST_STEP = 0.01;

export class View {
  scale = 1;
  /** Where the picture's top left corner lies. */
  x = 0;
  y = 0;
  /** The width of a pixel over its height, which anamorphic video sets. */
  aspect = 1;
  /** @type {Point} */
  #picture = [1, 1];
  /** @type {Point} */
  #screen = [1, 1];

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.onChange = onChange;
  }

  get fitScale() {
    const width = this.#picture[0] * this.aspect;
    return Math.min(this.#screen[0] / width, this.#screen[1] / this.#picture[1]);
  }

  /** @returns {Point} */
  get centre() {
    return [this.#screen[0] / 2, this.#screen[1] / 2];
  }

  /** @param {Point} size The picture's. @param {number} aspect */
  open(size, aspect) {
    [this.#picture, this.aspect] = [size, aspect];
    this.fit();
  }

  /** A fitted picture stays fitted, and any other keeps its centre. @param {Point} size */
  resize(size) {
    const wasFitted = this.scale === this.fitScale;
    const middle = this.toPicture(this.centre);
    this.#screen = size;
    if (wasFitted) this.fit();
    else this.place(this.scale, middle, this.centre);
  }

  fit() {
    this.place(this.fitScale, [this.#picture[0] / 2, this.#picture[1] / 2], this.centre);
  }

  /** @param {number} factor @param {Point} [fixed] The screen point that stays. */
  zoom(factor, fixed = this.centre) {
    this.place(this.scale * factor, this.toPicture(fixed), fixed);
  }

  /** To the next power of √2, so that steps meet 100%. @param {1 | -1} direction */
  step(direction) {
    const next = Math.floor(direction * 2 * Math.log2(this.scale) + LEAST_STEP) + 1;
    this.zoom(2 ** ((direction * next) / 2) / this.scale);
  }

  /** @param {number} dx @param {number} dy */
  pan(dx, dy) {
    this.place(this.scale, [0, 0], [this.x + dx, this.y + dy]);
  }

  /**
   * Put a point of the picture at a point of the screen, as far as the picture stays in sight.
   * @param {number} scale @param {Point} point @param {Point} target
   */
  place(scale, point, target) {
    const fitted = this.fitScale;
    this.scale = clamp(scale, Math.min(fitted / 2, 1), Math.max(fitted, MAX_SCALE));
    /** @param {0 | 1} axis */
    const corner = (axis) => {
      const step = this.scale * (axis ? 1 : this.aspect);
      const [screen, length] = [this.#screen[axis], this.#picture[axis] * step];
      const kept = Math.min(screen, length) / 2;
      return clamp(target[axis] - point[axis] * step, kept - length, screen - kept);
    };
    [this.x, this.y] = [corner(0), corner(1)];
    this.onChange();
  }

  /** @param {Point} point @returns {Point} */
  toPicture([x, y]) {
    return [(x - this.x) / this.scale / this.aspect, (y - this.y) / this.scale];
  }
}

/** @param {number} value @param {number} low @param {number} high */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
