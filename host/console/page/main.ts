import { aircraftLogView } from "./aircraft-log.js";
import { advisoriesView } from "./alarms/advisories.js";
import { alarmsView } from "./alarms/alarms.js";
import { batteryView } from "./battery.js";
import { chartsView } from "./charts/charts.js";
import { Selection } from "./charts/selection.js";
import { commandsView } from "./commands.js";
import { connect, type View } from "./connection.js";
import { demoView } from "./demo.js";
import { leaveField } from "./dom.js";
import { filesView } from "./files.js";
import { guardGestures } from "./gestures.js";
import { healthView } from "./health.js";
import { horizonView } from "./horizon.js";
import { logsView } from "./logs.js";
import { mapView } from "./map/map.js";
import { markersView } from "./markers.js";
import { parametersView } from "./parameters.js";
import { replayView } from "./replay.js";
import { sticksView } from "./sticks/sticks.js";
import { startTheme } from "./theme.js";
import { valuesView } from "./values.js";

startTheme();
guardGestures();
const selection = new Selection();
const map = mapView();
const send = connect((state) => {
  for (const view of views) {
    // A fault in one view must not keep the sticks from stopping, or an alarm from sounding.
    try {
      view(state);
    } catch (error) {
      reportError(error);
    }
  }
});
const views: View[] = [
  sticksView(send),
  alarmsView(),
  advisoriesView(),
  healthView(),
  batteryView(),
  markersView(),
  map.view,
  demoView(),
  replayView(),
  chartsView(selection, map.pointAt),
  horizonView(),
  valuesView(selection),
  commandsView(),
  parametersView(),
  filesView(),
  logsView(),
  aircraftLogView(),
];
window.addEventListener("keyup", (event) => event.key === "Escape" && leaveField());
