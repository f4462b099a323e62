export const enum KernelText {
  /** Begins a kernel's code. The build aligns a string that starts so, and the code then runs where it lies. */
  Marker = "\x7fKLK",
}
