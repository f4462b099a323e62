/** Choices that outlive a reload. A browser may refuse storage, and the page then just forgets them. */

export function recall(key: string): string | undefined {
  try {
    return localStorage.getItem(`kiteline.${key}`) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(key: string, value: string): void {
  try {
    localStorage.setItem(`kiteline.${key}`, value);
  } catch {
    // See above.
  }
}
