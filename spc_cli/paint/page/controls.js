// The buttons and the brush's slider, and the settings that they hold.

/** @import { View } from "./view.js" */

const TOOLS = ["brush", "lasso", "eraser", "heal", "patch", "restore", "protect", "pan"];
const FILLS = ["fill", "retry", "widen", "cancel"];
const FILES = ["save", "done", "download", "previous", "next"];
const COMMANDS = [...FILLS, "undo", "redo", "reset", ...FILES];

/** @param {string} id */
export function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

export class Controls {
  tool = "brush";
  /** Whether Compare is held. */
  comparing = false;
  /** Whether Space is held. */
  panning = false;
  /** Whether the slider is held. */
  sizing = false;
  slider = /** @type {HTMLInputElement} */ (element("size"));

  /** @param {View} view @param {(action: string) => void} send @param {() => void} onChange */
  constructor(view, send, onChange) {
    this.view = view;
    this.onChange = onChange;
    /** @param {string} id @param {string} type @param {Partial<Controls>} settings */
    const sets = (id, type, settings) =>
      element(id).addEventListener(type, () => this.set(settings));

    for (const tool of TOOLS) sets(tool, "click", { tool });
    for (const action of COMMANDS) element(action).onclick = () => send(action);
    element("larger").onclick = () => view.step(1);
    element("smaller").onclick = () => view.step(-1);
    element("fit").onclick = () => view.fit();
    element("compare").oncontextmenu = (event) => event.preventDefault(); // a long touch
    sets("compare", "pointerdown", { comparing: true });
    sets("size", "pointerdown", { sizing: true });
    sets("size", "input", {});
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => this.set({ comparing: false, sizing: false }));
    }
    addEventListener("blur", () => this.set({ comparing: false, panning: false }));
    // After a click, Enter and Space belong to the picture again. Keyboard users keep their place.
    addEventListener("click", ({ target, detail }) => {
      const isButton = target instanceof Element && target.closest("button:not(#help)");
      if (isButton && detail > 0) element("picture").focus({ preventScroll: true });
    });
  }

  /** The brush's diameter, in pixels of the picture. */
  get size() {
    return this.slider.valueAsNumber;
  }

  set size(pixels) {
    this.slider.valueAsNumber = Math.round(pixels);
  }

  get activeTool() {
    return this.panning ? "pan" : this.tool;
  }

  /** @param {Record<string, boolean>} enabled By the button's id. */
  show(enabled) {
    for (const tool of TOOLS) element(tool).ariaPressed = String(tool === this.tool);
    for (const id of COMMANDS) element(id).toggleAttribute("disabled", !enabled[id]);
    element("pixels").textContent = `${this.size} px`;
    element("fit").textContent = `${Math.round(100 * this.view.scale)}%`;
    element("badge").hidden = !this.comparing;
    element("patch").toggleAttribute("disabled", !enabled.patch);
    element("picture").classList.toggle("panning", this.activeTool === "pan");
  }

  /** @param {Partial<Controls>} settings */
  set(settings) {
    Object.assign(this, settings);
    this.onChange();
  }
}
