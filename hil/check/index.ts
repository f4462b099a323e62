export { Checker, type CheckerOptions, type Witness } from "./checker.js";
export { describeViolation, type Guarantee, type Violation } from "./violation.js";
