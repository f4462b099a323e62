export { Checker, type CheckerOptions, type Observer } from "./checker.js";
export { leastDelayOn } from "./least-delay.js";
export { describeViolation, type Guarantee, type Violation } from "./violation.js";
