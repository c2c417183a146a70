import { h } from "./dom.js";
import { form } from "./form.js";
import { button } from "./ui.js";

/** @import {Child} from "./dom.js" */

/**
 * Opens a modal dialog. Escape or leaving the page closes it, and the focus goes back.
 * @param {string} title
 * @param {(close: () => void, closed: AbortSignal) => Child} content
 * @returns {Promise<void>} settles once it has closed
 */
export function dialog(title, content) {
  const closed = new AbortController();
  const box = h("dialog", { "aria-label": title }, h("h2", null, title));
  // The close event comes with the next frame, and until this has run the button that opened it ignores clicks.
  const close = () => {
    if (closed.signal.aborted) return;
    box.close();
    closed.abort();
    box.remove();
    if (document.activeElement === document.body) document.querySelector("h1")?.focus({ preventScroll: true });
  };
  box.append(h("div", { class: "stack" }, content(close, closed.signal)));
  box.addEventListener("close", close);
  window.addEventListener("hashchange", close, { signal: closed.signal });
  document.body.append(box);
  box.showModal();
  return new Promise((done) => closed.signal.addEventListener("abort", () => done()));
}

/**
 * Opens a form in a dialog, which closes once `submit` has succeeded.
 * @param {object} options
 * @param {string} options.title
 * @param {string} options.action the label of the submit button
 * @param {boolean} [options.danger]
 * @param {Record<number, string>} [options.blame] as for `form`
 * @param {(values: any, closed: AbortSignal) => Promise<unknown>} options.submit
 * @param {...Child} content
 */
export function ask({ title, action, danger, blame, submit }, ...content) {
  return dialog(title, (close, closed) =>
    form(
      { blame, submit: (values) => submit(values, closed).then(close) },
      content,
      h(
        "div",
        { class: "row end" },
        button("Cancel", { onclick: close }),
        button(action, { type: "submit", kind: danger ? "primary danger" : "primary" }),
      ),
    ),
  );
}

/**
 * Asks before something that cannot be undone. A failure is shown in the dialog.
 * @param {string} title
 * @param {Child} consequence
 * @param {string} action
 * @param {() => Promise<unknown>} submit
 */
export function confirm(title, consequence, action, submit) {
  return ask({ title, action, danger: true, submit }, h("p", { class: "muted" }, consequence));
}
