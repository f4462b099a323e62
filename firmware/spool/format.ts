export * from "../../shared/gdp/spool-format.js";
