/**
 * A copy to keep. A string from `Storage.read`, and any part of it, only points into flash: it becomes `null` or
 * rubbish when its file is erased, and on an ESP32 when it is moved.
 */
export function inRam(bytes: string): string {
  return (" " + bytes).substr(1);
}
