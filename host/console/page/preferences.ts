/** Choices that outlive a reload. A browser may refuse storage, and the page then just forgets them. */

export function recall(key: string): string | null {
  try {
    return localStorage.getItem(`kiteline.${key}`);
  } catch {
    return null;
  }
}

export function remember(key: string, value: string): void {
  try {
    localStorage.setItem(`kiteline.${key}`, value);
  } catch {
    // See above.
  }
}
