import { keepFresh } from "./fresh.js";

/**
 * Is keepFresh for what no event tells of: it reads every few seconds while the page is in view.
 * @param {import("./router.js").Page} page
 * @param {() => Promise<unknown>} read
 */
export async function keepPolled(page, read) {
  const refresh = await keepFresh(page, [], read);
  const ticking = setInterval(() => (page.signal.aborted ? clearInterval(ticking) : document.hidden || refresh()), 3000);
  return refresh;
}
