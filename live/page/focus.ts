/** Moves the keyboard's focus to where the visitor's next step is, once the page has drawn that. */

let wanted: readonly string[] = [];

/** The first of these selectors that matches gets the focus, now or after a later drawing. */
export function focusNext(...selectors: string[]): void {
  wanted = selectors;
  requestAnimationFrame(moveFocus);
}

/** Called after every drawing. */
export function moveFocus(): void {
  const target = wanted
    .map((selector) => document.querySelector<HTMLElement>(selector))
    .find(Boolean);
  if (!target) return;
  wanted = [];
  target.focus({ preventScroll: true });
  // Someone who uses a pointer may be reading, and the page must not move under them.
  if (target.matches(":focus-visible") && isKeyboardInUse)
    target.scrollIntoView({ block: "nearest" });
}

let isKeyboardInUse = false;
for (const type of ["keydown", "pointerdown"])
  addEventListener(
    type,
    () => {
      isKeyboardInUse = type === "keydown";
      // The visitor has moved on by themselves.
      wanted = [];
    },
    true,
  );
