// Draws the picture on one canvas, and the marks on another above it.

import { Layer, onScreen } from "./layer.js";
import { contextOf, drawRings, drawStroke, offsetOf, shifted } from "./shapes.js";

/**
 * @import { Grip, Picture, Point, State, Stroke } from "./connection.js"
 * @import { Frame } from "./layer.js"
 * @import { View } from "./view.js"
 */

/** From this zoom on, pixels are drawn as squares. */
const CRISP_SCALE = 4;
const CHECKER = 8;
/** The source of a patch is tinted this much as strongly as a mark, so that it can be judged. */
const SOURCE_TINT = 0.4;

export class Scene {
  #lastPicture = "";
  /** Where a preview is cut to its shape. */
  #scratch = contextOf(document.createElement("canvas"));

  /**
   * @param {HTMLCanvasElement} below @param {HTMLCanvasElement} above
   * @param {View} view @param {Picture} picture @param {() => void} onLoad
   */
  constructor(below, above, view, picture, onLoad) {
    this.below = contextOf(below);
    this.above = contextOf(above);
    this.view = view;
    this.picture = picture;
    const repaint = () => {
      this.#lastPicture = "";
      onLoad();
    };
    this.layers = {
      picture: new Layer("picture", picture, repaint),
      original: new Layer("original", picture, repaint),
      marks: new Layer("marks", picture, onLoad),
      holes: new Layer("holes", picture, repaint),
      last: new Layer("last", picture, repaint),
    };
  }

  /** @param {State} state */
  invalidate({ changes, finished }) {
    for (const { layer, box } of changes) {
      this.layers[layer].invalidate(box);
      if (layer === "marks") this.layers.holes.invalidate(box);
    }
    for (const layer of Object.values(this.layers)) layer.isFinal = finished;
  }

  /**
   * Return whether the screen is up to date.
   * @param {State} state
   * @param {Stroke[]} strokes Those that the server's tiles may not show yet.
   * @param {{tool: string, comparing: boolean}} settings
   */
  draw(state, strokes, { tool, comparing }) {
    const frame = this.#frame();
    const { picture, original, marks, holes, last } = this.layers;
    const needed = comparing ? [original] : [picture, marks];
    // Previews never wait for the server, since their tiles come when the tool is chosen.
    if (tool === "patch") needed.push(state.hasMarks ? holes : last);
    if (tool === "restore") needed.push(original);
    const isFresh = needed.map((layer) => layer.fetch(frame)).every(Boolean);
    const previews = strokes.filter(({ tool, grip }) => tool === "restore" || grip);

    // While marks are drawn, the picture under them needs no drawing.
    const wanted = JSON.stringify([frame, comparing, previews]);
    if (wanted !== this.#lastPicture) {
      this.#lastPicture = wanted;
      this.#clear(this.below, frame);
      if (this.picture.hasAlpha) this.#drawChecks(frame);
      if (!comparing || !isFresh) picture.draw(this.below, frame);
      if (comparing) original.draw(this.below, frame);
      else for (const stroke of previews) this.#preview(stroke, frame);
    }
    this.#clear(this.above, frame);
    const patch = previews.find(({ grip }) => grip);
    if (patch?.grip) {
      this.above.globalAlpha = SOURCE_TINT;
      this.layers[patch.grip.layer].draw(this.above, shifted(frame, offsetOf(patch)));
      this.above.globalAlpha = 1;
    } else if (!comparing) {
      marks.draw(this.above, frame);
      for (const stroke of strokes) drawStroke(this.above, stroke, frame, this.picture);
      drawRings(this.above, state.specks, frame);
    }
    return isFresh;
  }

  /**
   * A drag from beside the last patch moves its source on. Any other leads to a new source.
   * @param {State} state @param {Point} at On the screen. @returns {Grip}
   */
  grip({ hasMarks, offset }, [x, y]) {
    if (hasMarks || !offset) return { layer: hasMarks ? "holes" : "last", offset: [0, 0] };
    const frame = this.#frame();
    this.#clear(this.#scratch, frame);
    this.layers.last.draw(this.#scratch, frame);
    const isOnIt = this.#scratch.getImageData(x * devicePixelRatio, y * devicePixelRatio, 1, 1);
    return { layer: "last", offset: isOnIt.data[3] ? [0, 0] : [offset[1], offset[0]] };
  }

  /** So that Compare answers at once. */
  prefetchOriginal() {
    this.layers.original.fetch(this.#frame());
  }

  /** @returns {Frame} */
  #frame() {
    const { canvas } = this.below;
    const { scale, aspect, x, y } = this.view;
    const ratio = devicePixelRatio;
    const width = Math.round(canvas.clientWidth * ratio);
    const height = Math.round(canvas.clientHeight * ratio);
    return { scale: scale * ratio, aspect, x: x * ratio, y: y * ratio, width, height };
  }

  /** @param {CanvasRenderingContext2D} context @param {Frame} frame */
  #clear(context, { width, height }) {
    const { canvas } = context;
    if (canvas.width !== width || canvas.height !== height)
      Object.assign(canvas, { width, height });
    context.clearRect(0, 0, width, height);
    context.imageSmoothingEnabled = this.view.scale < CRISP_SCALE;
  }

  /** @param {Frame} frame */
  #drawChecks(frame) {
    const side = Math.round(CHECKER * devicePixelRatio);
    const checks = Object.assign(document.createElement("canvas"), {
      width: 2 * side,
      height: 2 * side,
    });
    const context = contextOf(checks);
    context.fillStyle = "#fff";
    context.fillRect(0, 0, 2 * side, 2 * side);
    context.fillStyle = "#ccc";
    for (const at of [0, side]) context.fillRect(at, at, side, side);
    this.below.fillStyle = this.below.createPattern(checks, "repeat") ?? "#fff";
    this.below.fillRect(...onScreen(frame, 0, 0, this.picture.width, this.picture.height));
  }

  /**
   * Show a patch's source, or the original, through a shape.
   * @param {Stroke} stroke @param {Frame} frame
   */
  #preview(stroke, frame) {
    const [content, shape] = [this.#scratch, this.above];
    for (const context of [content, shape]) this.#clear(context, frame);
    if (stroke.grip) {
      const [x, y] = offsetOf(stroke);
      this.layers.picture.draw(content, shifted(frame, [-x, -y]));
      this.layers[stroke.grip.layer].draw(shape, frame);
    } else {
      this.layers.original.draw(content, frame);
      drawStroke(shape, { ...stroke, tool: "brush" }, frame, this.picture);
    }
    content.globalCompositeOperation = "destination-in";
    content.drawImage(shape.canvas, 0, 0);
    content.globalCompositeOperation = "source-over";
    this.below.drawImage(content.canvas, 0, 0);
  }
}
