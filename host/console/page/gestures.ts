/** One gesture acts once: the second half of a double click or tap, and the repeats of a held key, press nothing. */

/** What acts on the aircraft, and the dialog that may open or close between the two halves. */
const ACTING = ":is(#controls, #demo, #advisories, dialog) button";
/** Not every browser counts taps as it counts clicks. */
const DOUBLE_TAP_MS = 350;
const DOUBLE_TAP_PIXELS = 24;

export function guardGestures(): void {
  let isTouch = false;
  let last: MouseEvent | undefined;
  const ignore = (event: Event): void => {
    if (!(event.target as Element).closest?.(ACTING)) return;
    event.preventDefault();
    event.stopPropagation();
  };
  const click = (event: MouseEvent): void => {
    // A click without a count comes of a key.
    if (event.detail === 0) return;
    const isSecondTap =
      isTouch &&
      last &&
      event.timeStamp - last.timeStamp < DOUBLE_TAP_MS &&
      Math.hypot(event.pageX - last.pageX, event.pageY - last.pageY) < DOUBLE_TAP_PIXELS;
    last = event;
    if (event.detail > 1 || isSecondTap) ignore(event);
  };
  const point = ({ pointerType }: PointerEvent): void => {
    isTouch = pointerType === "touch";
  };
  window.addEventListener("pointerdown", point, true);
  window.addEventListener("click", click, true);
  window.addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && ignore(event), true);
}
