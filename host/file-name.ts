/** Windows takes these for devices, with any ending. */
export const RESERVED_ON_WINDOWS: RegExp = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/i;

/** Any text as the name of one visible file, on Linux, macOS and Windows. Different texts may give one name. */
export function plainFileName(text: string): string {
  const name = text.normalize().replace(/[\p{C}\p{Zl}\p{Zp}<>:"/\\|?*]|^[-. ]|[. ]$|^$/gu, "_");
  return RESERVED_ON_WINDOWS.test(name) ? `_${name}` : name;
}
