// Commands to the server, in order, and its state in return.

/**
 * @typedef {[number, number]} Point x and y
 * @typedef {{layer: "holes" | "last", offset: Point}} Grip
 *   What a drag of Patch holds, and where its source lay at the start.
 * @typedef {{tool: string, size: number, points: Point[], grip?: Grip}} Stroke
 *   In pixels of the picture.
 * @typedef {{action: string, fields: object, stroke?: Stroke, ticket?: number}} Command
 * @typedef {{kind: "result" | "note" | "error", text: string}} Message
 * @typedef {[[number, number], [number, number]]} Box Start and stop of rows, and of columns.
 *
 * @typedef {object} Picture
 * @property {number} number Its place among the inputs, from 1.
 * @property {number} count
 * @property {string} name
 * @property {string} output The name of its output.
 * @property {number} frames
 * @property {number} aspect The width of a pixel over its height.
 * @property {number} width
 * @property {number} height
 * @property {number} tile The side of a tile.
 * @property {number} levels
 * @property {boolean} hasAlpha
 *
 * @typedef {object} State
 * @property {number} revision
 * @property {number} applied The ticket of the last command that was carried out.
 * @property {boolean} finished
 * @property {Picture} picture
 * @property {{layer: "picture" | "original" | "marks" | "last", box: Box}[]} changes
 * @property {{task: string, fraction: number} | null} busy
 * @property {Message[]} messages
 * @property {boolean} canUndo
 * @property {boolean} canRedo
 * @property {boolean} canRetry
 * @property {boolean} canWiden
 * @property {boolean} canReset
 * @property {boolean} hasMarks
 * @property {boolean} hasDownload
 * @property {boolean} unsaved
 * @property {number} frame
 * @property {[number, number] | null} offset Rows and columns to the source of the last fill.
 * @property {Point | null} anchor Where the last stroke that stands ends.
 * @property {[number, number, number][]} specks The x, y and width of small starting marks.
 * @property {{text: string, action: string} | null} question
 */

/** Milliseconds between questions to a silent server. */
const PAUSE = 1000;
/** Browsers finish a request after its tab has closed only if it is under 64 KiB. */
const KEEPALIVE_BYTES = 60000;

export class Connection {
  /** @type {Command[]} Those whose effect is not on the screen yet. */
  pending = [];
  /** Whether the server does not answer. */
  isSilent = false;
  /** Why the last command was refused, if it was. */
  refusal = "";
  #sending = Promise.resolve();
  #revision = 0;
  #hasEnded = false;
  #hasLeft = false;

  /** @param {() => void} onChange Called when a public field has changed. */
  constructor(onChange) {
    this.onChange = onChange;
  }

  /** @param {string} action @param {object} fields @param {Stroke} [stroke] To draw meanwhile. */
  send(action, fields, stroke) {
    const command = { action, fields: { ...fields, action, id: crypto.randomUUID() }, stroke };
    this.pending.push(command);
    this.#sending = this.#sending.then(() => this.#deliver(command));
    this.onChange();
  }

  /** @param {...string} actions */
  awaits(...actions) {
    return this.pending.some(({ action }) => actions.includes(action));
  }

  /** Drop and return the commands that a state on the screen accounts for. @param {State} state */
  settle(state) {
    const settled = this.pending.filter(
      ({ ticket }) => state.finished || (ticket ?? Infinity) <= state.applied,
    );
    this.pending = this.pending.filter((command) => !settled.includes(command));
    return settled;
  }

  /** Hand over each new state, until the last. @param {(state: State) => void} onState */
  async follow(onState) {
    while (!this.#hasEnded) {
      const state = await this.#ask();
      this.#hasEnded = !!state?.finished;
      if (this.isSilent === !!state) this.#hear(!!state);
      if (!state) await pause();
      else if (state.revision > this.#revision) {
        this.#revision = state.revision;
        onState(state);
      }
    }
  }

  /** Tell the server that its last state is on the screen, so that it need not wait. */
  leave() {
    if (!this.#hasLeft) this.#ask();
    this.#hasLeft = true;
  }

  /** @returns {Promise<State | null>} */
  #ask() {
    // After a silence, ask for an older revision: that is answered without waiting for news.
    return fetch(`state/${this.isSilent ? Math.max(0, this.#revision - 1) : this.#revision}`)
      .then((response) => (response.ok ? response.json() : null))
      .catch(() => null);
  }

  /** @param {Command} command */
  async #deliver(command) {
    const body = JSON.stringify(command.fields);
    const request = { method: "POST", body, keepalive: body.length < KEEPALIVE_BYTES };
    while (command.ticket === undefined && !this.#hasEnded) {
      try {
        const response = await fetch("command", request);
        command.ticket = response.ok ? await response.json() : 0;
        this.refusal = response.ok ? "" : `That was refused (${response.statusText}); try again.`;
        this.#hear(true);
      } catch {
        this.#hear(false);
        await pause();
      }
    }
  }

  /** @param {boolean} answers */
  #hear(answers) {
    this.isSilent = !answers && !this.#hasEnded;
    this.onChange();
  }
}

function pause() {
  return new Promise((resolve) => setTimeout(resolve, PAUSE));
}
