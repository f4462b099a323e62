/** Runs before each test file. What it imports runs once in each worker. */

import "./equal-bytes.js";
import "./native-source.js";
