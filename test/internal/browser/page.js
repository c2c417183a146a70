// Runs in every page before its own scripts, and finds controls by the names that people know them by.
(() => {
  const controls = "a[href], button, input, select, textarea, summary, [role=slider], [role=tab], [role=menuitem]";
  const fields = "input, select, textarea"; // one may be named as a link of the menu is
  const tidy = (text) => (text ?? "").replace(/\s+/g, " ").trim();
  const referred = (element, attribute) =>
    tidy(
      element
        .getAttribute(attribute)
        ?.split(" ")
        .map((id) => document.getElementById(id)?.textContent)
        .join(" "),
    );
  const nameOf = (element) =>
    referred(element, "aria-labelledby") || tidy(element.ariaLabel || element.labels?.[0]?.innerText || element.innerText);

  function find(name, among = controls) {
    const scope = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document;
    return [...scope.querySelectorAll(among)].find((element) => element.checkVisibility() && nameOf(element) === name);
  }

  globalThis.harness = {
    find,
    aimed: [],
    aim(name) {
      const element = find(name);
      if (!element || element.disabled) return false;
      element.scrollIntoView({ block: "center", behavior: "instant" });
      const box = element.getClientRects()[0];
      const at = [box.x + box.width / 2, box.y + box.height / 2];
      // It must be in the same place twice running, so that a page that is still changing is not misclicked.
      const steady = String(at) === String(this.aimed);
      this.aimed = at;
      return steady && element.contains(document.elementFromPoint(...at));
    },
    // The page can still move between aiming and clicking. Such a click is swallowed, to be made again.
    guard(name) {
      const aimedAt = find(name);
      this.missed = "";
      this.guarding?.abort();
      this.guarding = new AbortController();
      const check = (event) => {
        if ([aimedAt, find(name)].some((one) => one?.contains(event.target))) return;
        const box = aimedAt?.getBoundingClientRect();
        this.missed = `at ${this.aimed} it hit ${event.target.outerHTML.slice(0, 80)}, with the control at ${[box?.x, box?.y]}`;
        event.preventDefault();
        event.stopImmediatePropagation();
      };
      addEventListener("click", check, { capture: true, once: true, signal: this.guarding.signal });
      return this.aimed;
    },
    settle() {
      this.guarding?.abort();
      return this.missed ?? "";
    },
    focus(name) {
      const element = find(name);
      element?.focus();
      return element === document.activeElement;
    },
    select(name) {
      const field = find(name, fields);
      field?.focus();
      field?.select();
      return field === document.activeElement;
    },
    focused: () => (document.activeElement === document.body ? "" : nameOf(document.activeElement)),
    choose(name, text) {
      const list = find(name);
      const option = [...(list?.options ?? [])].find((one) => tidy(one.text) === text);
      if (!option) return false;
      option.selected = true;
      for (const type of ["input", "change"]) list.dispatchEvent(new Event(type, { bubbles: true }));
      return true;
    },
    value(name) {
      const element = find(name, fields) ?? find(name);
      return ["checkbox", "radio"].includes(element.type) ? String(element.checked) : element.value;
    },
    fault(name) {
      const element = find(name, fields) ?? find(name);
      return element?.ariaInvalid === "true" ? referred(element.closest("fieldset") ?? element, "aria-describedby") : null;
    },
    shows: (selector, texts) =>
      [...document.querySelectorAll(selector)].some(
        (element) => element.checkVisibility() && texts.every((text) => tidy(element.innerText).includes(tidy(text))),
      ),
  };
})();
