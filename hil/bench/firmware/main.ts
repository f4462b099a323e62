/** The firmware that `kiteline hil run` puts on a board. */
import { openLink } from "../../../firmware/link.js";
import { installBench } from "./bench.js";

installBench(openLink);
