export * from "../../hil/benchmarks/ground/synthetic-flight.js";
