// The lines at the foot of the page, its progress bar and its one question.

import { element } from "./controls.js";

/** @import { Connection, Message, State } from "./connection.js" */

/** @type {Record<string, string>} */
const HINTS = {
  brush: "Brush over what should go, then press Fill.",
  lasso: "Draw around what should go, then press Fill.",
  eraser: "Brush over marks or protection to remove them.",
  heal: "Click or brush over a spot. It is filled when you let go.",
  patch: "Drag from the marks, or from the last fill, to what should take their place.",
  restore: "Brush over a fill to bring the original back.",
  protect: "Brush over what must be neither filled nor copied.",
  pan: "Drag to move the picture.",
};

export class Status {
  #shown = "";
  #revision = -1;
  /** The revision at which the tool was chosen. Its hint stays until the next. */
  #hinted = -1;

  /** @param {Connection} connection @param {(action: string, fields: object) => void} send */
  constructor(connection, send) {
    this.connection = connection;
    this.send = send;
    element("tools").addEventListener("click", () => (this.#hinted = this.#revision), true);
  }

  /** @param {State | undefined} state @param {string} tool @param {boolean} isWorking */
  show(state, tool, isWorking) {
    const { isSilent, refusal } = this.connection;
    element("busy").hidden = !isWorking || isSilent;
    const fraction = state?.busy?.fraction;
    if (fraction) element("progress").setAttribute("value", String(fraction));
    else element("progress").removeAttribute("value");

    if (state?.finished) this.#say(state.messages);
    else if (isSilent) this.#say([{ kind: "error", text: silence(state) }]);
    else if (refusal) this.#say([{ kind: "error", text: refusal }]);
    else if (state?.busy) this.#say([{ kind: "result", text: `${state.busy.task}…` }]);
    else if (state?.revision === this.#hinted) {
      this.#say([{ kind: "result", text: HINTS[tool] ?? "" }]);
    } else if (!isWorking) this.#say(state?.messages ?? []);
    if (state && state.revision > this.#revision) this.#ask(state);
  }

  /** @param {State} state */
  #ask({ question, revision }) {
    const dialog = /** @type {HTMLDialogElement} */ (element("question"));
    this.#revision = revision;
    if (!question) return dialog.close();
    element("objection").textContent = question.text;
    for (const existing of ["replace", "keep", "neither"]) {
      element(existing).onclick = () => {
        dialog.close();
        if (existing !== "neither") this.send(question.action, { existing });
      };
    }
    if (!dialog.open) dialog.showModal();
  }

  /** As text, never as markup. @param {Message[]} messages */
  #say(messages) {
    if (JSON.stringify(messages) === this.#shown) return;
    this.#shown = JSON.stringify(messages);
    const lines = messages.map(({ kind, text }) => {
      const line = document.createElement("p");
      Object.assign(line, { className: kind, textContent: text });
      if (kind === "error") line.role = "alert";
      return line;
    });
    element("messages").replaceChildren(...lines);
  }
}

/** @param {State | undefined} state */
function silence(state) {
  const work = state?.unsaved
    ? "The last changes were not saved when it last answered; its terminal says where they went."
    : "All fills were saved.";
  return `The command does not answer: it has ended, or the connection is down. ${work}`;
}
