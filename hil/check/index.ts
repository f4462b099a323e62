export { Checker, type CheckerOptions } from "./checker.js";
export { describeViolation, type Guarantee, type Violation } from "./violation.js";
