/** The firmware that `kiteline hil run` puts on a board. */
import { openLink } from "../link.js";
import { installBench } from "./bench.js";

installBench(openLink);
