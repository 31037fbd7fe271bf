// Making elements. Text is only ever appended as text, so a label cannot become markup.
export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat().filter((child) => child || child === 0);

export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

// Replaces the children. The keyboard stays on the control that has the same data-key.
// While a text is being typed there, they wait for the edit that it will make.
export function fill(parent, ...children) {
  const active = document.activeElement;
  const key = parent.contains(active) && active.dataset.key;
  if (key && active.dataset.typing && active.type === "text") return;
  parent.replaceChildren(...present(children));
  if (key) [...parent.querySelectorAll("[data-key]")].find((e) => e.dataset.key === key)?.focus();
}

export function onSubmit(id, action) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

// A field keeps what is being typed in it, though an earlier edit is only now shown.
export function showText(input, text) {
  if (input === document.activeElement && input.dataset.typing) return;
  if (input.value !== text) input.value = text;
}

addEventListener("input", ({ target }) => { target.dataset.typing = "yes"; }, true);
for (const type of ["change", "blur"]) addEventListener(type, ({ target }) => delete target.dataset?.typing, true);

export const isTyping = (event) => Boolean(event.target.closest?.("input, textarea, select"));
