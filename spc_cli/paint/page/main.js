// Joins the parts. The server holds the work; the page holds only the view and the brush.

import { Connection } from "./connection.js";
import { Controls, element } from "./controls.js";
import { handleKey } from "./keys.js";
import { hasWidth, Pointers } from "./pointers.js";
import { Scene } from "./scene.js";
import { offsetOf } from "./shapes.js";
import { Status } from "./status.js";
import { View } from "./view.js";

/** @import { Command, Picture, Point, State, Stroke } from "./connection.js" */

/** The first brush's width on the screen. */
const FIRST_BRUSH = 28;
/** The widest brush, in pixels and as a fraction of the picture's longer side: the larger counts. */
const WIDEST_BRUSH = 200;
const WIDEST_FRACTION = 0.1;
const SLOW = ["fill", "retry", "widen", "patch", "save", "done", "download"];
/** Milliseconds after Done in which another press is taken for the rest of a double click. */
const DOUBLE_CLICK = 700;
const MEMORY = location.pathname;

/** @type {State | undefined} The last that the server sent. */
let latest;
/** @type {Scene | undefined} */
let scene;
let isDrawDue = false;
let isDoneRecent = false;
/** @type {number | undefined} Where the slider was moved to, until that is asked for. */
let wantedFrame;

const [canvas, overlay] = /** @type {[HTMLCanvasElement, HTMLCanvasElement]} */ ([
  element("picture"),
  element("marks"),
]);
const frames = /** @type {HTMLInputElement} */ (element("frame"));
const view = new View(update);
const connection = new Connection(update);
const controls = new Controls(view, send, update);
const status = new Status(connection, send);
const pointers = new Pointers(canvas, view, { brush, anchor, onStroke, onChange: update });

const measure = () => view.resize([canvas.clientWidth || 1, canvas.clientHeight || 1]);
new ResizeObserver(measure).observe(canvas);
addEventListener("keyup", (event) => handleKey(controls, event));
addEventListener("keydown", (event) => {
  if (event.key === "Escape") pointers.stroke = null;
  handleKey(controls, event);
  update();
});
frames.oninput = () => {
  wantedFrame = frames.valueAsNumber;
  update();
};
addEventListener("pagehide", () => {
  const { tool, size } = controls;
  const [number, centre] = [latest?.picture.number, view.toPicture(view.centre)];
  sessionStorage.setItem(MEMORY, JSON.stringify({ number, tool, size, centre, scale: view.scale }));
});
measure();
connection.follow((state) => {
  if (state.picture.number !== latest?.picture.number) open(state.picture);
  scene?.invalidate(state);
  latest = state;
  update();
});

/** @param {string} action @param {object} [fields] @param {Stroke} [stroke] */
function send(action, fields = {}, stroke = undefined) {
  const isRepeat = action === "done" && (isDoneRecent || connection.awaits("done"));
  if (!latest || (isRepeat && !("existing" in fields))) return;
  connection.send(action, { ...fields, picture: latest.picture.number }, stroke);
}

/** @param {Point} at */
function brush(at) {
  const tool = latest?.finished ? "pan" : controls.activeTool;
  const grip = tool === "patch" && latest ? scene?.grip(latest, at) : undefined;
  return { tool, size: controls.size, grip };
}

function anchor() {
  const last = connection.pending.at(-1);
  return last?.action === "stroke" ? last.stroke?.points.at(-1) : latest?.anchor;
}

/** @param {Stroke} stroke */
function onStroke(stroke) {
  const [columns, rows] = offsetOf(stroke);
  if (!stroke.grip) send("stroke", stroke, stroke);
  else if (stroke.points.some((point) => String(point) !== String(stroke.points[0]))) {
    send("patch", { rows, columns }, stroke);
  }
}

/** @param {Picture} picture */
function open(picture) {
  const { name, number, count, width, height } = picture;
  scene = new Scene(canvas, overlay, view, picture, update);
  [pointers.stroke, wantedFrame] = [null, undefined];
  view.open([width, height], picture.aspect);
  element("name").textContent = element("name").title = name;
  element("place").textContent = count > 1 ? `${number} of ${count}` : "";
  element("moves").hidden = count === 1;
  element("frames").hidden = picture.frames === 1;
  frames.max = String(picture.frames - 1);
  const widest = Math.max(WIDEST_BRUSH, WIDEST_FRACTION * Math.max(width, height));
  controls.slider.max = widest.toFixed();
  if (controls.tool !== "heal") controls.tool = "brush";
  // A brush keeps its size through pictures of one size.
  if (width * height !== (latest ? latest.picture.width * latest.picture.height : 0)) {
    controls.size = FIRST_BRUSH / view.scale;
  }

  const before = JSON.parse((!latest && sessionStorage.getItem(MEMORY)) || "{}");
  if (before.number === number) {
    Object.assign(controls, { tool: before.tool, size: before.size });
    view.place(before.scale, before.centre, view.centre);
  }
}

/** The controls follow at once, and the canvases at the next frame. */
function update() {
  showControls();
  canvas.ariaBusy = "true";
  if (!isDrawDue) requestAnimationFrame(draw);
  isDrawDue = true;
}

function draw() {
  isDrawDue = false;
  if (!scene || !latest) return;
  const strokes = [...connection.pending.map(({ stroke }) => stroke), pointers.stroke];
  const isFresh = scene.draw(
    latest,
    strokes.filter((stroke) => !!stroke),
    controls,
  );
  const isShown = (isFresh && !controls.comparing) || latest.finished;
  const settled = isShown ? connection.settle(latest) : [];
  settled.forEach(conclude);
  if (isShown && latest.canRetry && !latest.finished) scene.prefetchOriginal();
  if (isFresh && latest.finished) connection.leave();
  // One request at a time, so that dragging the slider queues no frames that nobody waits for.
  if (wantedFrame !== undefined && !connection.awaits("frame")) {
    send("frame", { frame: wantedFrame });
    wantedFrame = undefined;
  }
  const isBusy = !isFresh || connection.pending.length > 0 || !!latest.busy || isDoneRecent;
  canvas.ariaBusy = String(isBusy && !connection.isSilent && !latest.finished);
  if (settled.length > 0) update();
  else showControls();
}

/** What is left to do here once the server has carried a command out. @param {Command} command */
function conclude({ action }) {
  if (action === "download" && latest?.hasDownload) {
    const link = { href: "download", download: latest.picture.output };
    Object.assign(document.createElement("a"), link).click();
  } else if (action === "done") {
    isDoneRecent = true;
    setTimeout(() => {
      isDoneRecent = false;
      update();
    }, DOUBLE_CLICK);
  }
}

/** Commands queue, so a button is off only if its command could do nothing. */
function showControls() {
  const heals = connection.pending.some(({ stroke }) => stroke?.tool === "heal");
  const isOpen = !!latest && !latest.finished;
  const isWorking = isOpen && (!!latest?.busy || heals || connection.awaits(...SLOW));
  const changes = connection.pending.length > 0;
  const { number = 1, count = 1, frames: length = 1 } = latest?.picture ?? {};
  controls.show({
    ...Object.fromEntries(["fill", "save", "done", "download"].map((id) => [id, isOpen])),
    retry: isOpen && (!!latest?.canRetry || heals || connection.awaits("fill")),
    widen: isOpen && !!latest?.canWiden && !changes,
    undo: isOpen && (!!latest?.canUndo || changes),
    redo: isOpen && (!!latest?.canRedo || connection.awaits("undo")),
    reset: isOpen && (!!latest?.canReset || changes),
    previous: isOpen && number > 1,
    next: isOpen && number < count,
    patch: length === 1,
    cancel: isWorking,
  });
  if (latest && wantedFrame === undefined && !connection.awaits("frame")) {
    frames.valueAsNumber = latest.frame;
  }
  element("counter").textContent = `Frame ${frames.value} of 0–${frames.max}`;
  document.body.classList.toggle("finished", !!latest?.finished);
  if (latest) document.title = `${latest.unsaved ? "• " : ""}${latest.picture.name} – spc-inpaint`;
  status.show(latest, controls.tool, isWorking);
  showRing();
}

/** The outline of the brush: under the pointer, or in the middle while its size is set. */
function showRing() {
  const ring = element("ring");
  const paints = hasWidth(controls.activeTool) && !latest?.finished;
  const at = controls.sizing ? view.centre : paints && pointers.hover;
  ring.hidden = !at;
  if (!at) return;
  const side = controls.size * view.scale;
  const [left, top, width, height] = [...at, side * view.aspect, side].map((n) => `${n}px`);
  Object.assign(ring.style, { left, top, width, height });
}
