// The keyboard. Most keys press a button.

import { element } from "./controls.js";

/** @import { Controls } from "./controls.js" */

/** @type {Record<string, string>} The button that each key presses. */
const BUTTONS = {
  b: "brush",
  e: "eraser",
  l: "lasso",
  j: "heal",
  t: "patch",
  o: "restore",
  p: "protect",
  h: "pan",
  f: "fill",
  enter: "fill",
  r: "retry",
  w: "widen",
  d: "download",
  pageup: "previous",
  pagedown: "next",
  escape: "cancel",
  "+": "larger",
  "=": "larger",
  "-": "smaller",
  0: "fit",
  "?": "help",
  "ctrl+z": "undo",
  "ctrl+shift+z": "redo",
  "ctrl+y": "redo",
  "ctrl+backspace": "reset",
  "ctrl+s": "save",
  "ctrl+enter": "done",
};
/** A key that is held presses any other button once. */
const REPEATED = ["undo", "redo", "larger", "smaller"];
/** @type {Record<string, string>} What a Latin keyboard has in these places. */
const SIGNS = { BracketLeft: "[", BracketRight: "]", Comma: ",", Period: "." };
const SIZE_STEP = 1.2;
/** Screen pixels that an arrow key pans. */
const PAN_STEP = 80;

/** @param {Controls} controls @param {KeyboardEvent} event */
export function handleKey(controls, event) {
  const { target } = event;
  const isDown = event.type === "keydown";
  // Some keyboards type brackets with AltGr, which may be reported as Ctrl and Alt.
  const isChord = isDown && ((event.ctrlKey && !event.altKey) || event.metaKey);
  const key = (isChord ? `ctrl+${event.shiftKey ? "shift+" : ""}` : "") + latin(event);
  const pressesButton = target instanceof HTMLButtonElement && [" ", "enter"].includes(key);
  const movesSlider = target instanceof HTMLInputElement && key.startsWith("arrow");
  // With the mouse on the picture, Space pans although a button has the focus.
  const pans = !pressesButton || controls.panning || element("stage").matches(":hover");

  if (element("question").matches("[open]")) return;
  // macOS reports no key as released while Command is down.
  if (key === "meta") controls.set({ comparing: false, panning: false });
  if (key === "c" || (pressesButton && target.id === "compare"))
    controls.set({ comparing: isDown });
  else if (key === " " && pans) controls.set({ panning: isDown });
  else if (!isDown || pressesButton || movesSlider) return;
  else if (!act(controls, key, event.repeat) || key === "escape") return;
  event.preventDefault();
}

/** The key's own sign or, for a letter of another script, its place. @param {KeyboardEvent} event */
function latin({ key, code }) {
  const isForeign = /^[\p{L}\p{M}]$/u.test(key) && !/\p{Script=Latin}/u.test(key);
  return (isForeign ? (SIGNS[code] ?? code.replace("Key", "")) : key).toLowerCase();
}

/**
 * Return whether the key has a meaning.
 * @param {Controls} controls @param {string} key @param {boolean} isHeld
 */
function act(controls, key, isHeld) {
  const { view, size } = controls;
  /** @type {Record<string, () => void>} */
  const actions = {
    1: () => view.zoom(1 / view.scale),
    "[": () => controls.set({ size: Math.min(size - 1, size / SIZE_STEP) }),
    "]": () => controls.set({ size: Math.max(size + 1, size * SIZE_STEP) }),
    ",": () => stepFrame(-1),
    ".": () => stepFrame(1),
    arrowleft: () => view.pan(PAN_STEP, 0),
    arrowright: () => view.pan(-PAN_STEP, 0),
    arrowup: () => view.pan(0, PAN_STEP),
    arrowdown: () => view.pan(0, -PAN_STEP),
  };
  const id = BUTTONS[key];
  if (id && (!isHeld || REPEATED.includes(id))) element(id).click();
  actions[key]?.();
  return Boolean(id ?? actions[key]);
}

/** @param {number} step */
function stepFrame(step) {
  const slider = /** @type {HTMLInputElement} */ (element("frame"));
  slider.valueAsNumber += step;
  slider.dispatchEvent(new Event("input"));
}
