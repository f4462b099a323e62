/** The bench firmware for scenarios with a key. It is apart because some boards have no SHA-256. */
import { authenticate } from "../../../firmware/auth.js";
import { openLink } from "../../../firmware/link.js";
import { installBench } from "./bench.js";

installBench(openLink, authenticate);
