import { showAircraftLog } from "./aircraft-log.js";
import { showAdvisories } from "./alarms/advisories.js";
import { showAlarms } from "./alarms/alarms.js";
import { showBattery } from "./battery.js";
import { showCharts } from "./charts/charts.js";
import { showCommands } from "./commands.js";
import { connect } from "./connection.js";
import { showDemo } from "./demo.js";
import { leaveField } from "./dom.js";
import { showFiles } from "./files.js";
import { guardGestures } from "./gestures.js";
import { showHeader } from "./header.js";
import { showHorizon } from "./horizon.js";
import { showLogs } from "./logs.js";
import { showMap } from "./map/map.js";
import { showMarkers } from "./markers.js";
import { showParameters } from "./parameters.js";
import { showReplay } from "./replay.js";
import { showSticks } from "./sticks/sticks.js";
import { startTheme } from "./theme.js";
import { showValues } from "./values.js";

startTheme();
guardGestures();
connect([
  showSticks,
  showAlarms,
  showAdvisories,
  showHeader,
  showBattery,
  showMarkers,
  showMap,
  showDemo,
  showReplay,
  showCharts,
  showHorizon,
  showValues,
  showCommands,
  showParameters,
  showFiles,
  showLogs,
  showAircraftLog,
]);
window.addEventListener("keyup", (event) => event.key === "Escape" && leaveField());
window.addEventListener("submit", (event) => event.preventDefault());
