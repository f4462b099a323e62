import { alertsView } from "./alerts.js";
import { chartsView } from "./charts/charts.js";
import { Selection } from "./charts/selection.js";
import { commandsView } from "./commands.js";
import { connect, type View } from "./connection.js";
import { demoView } from "./demo.js";
import { healthView } from "./health.js";
import { horizonView } from "./horizon.js";
import { logsView } from "./logs.js";
import { replayView } from "./replay.js";
import { sticksView } from "./sticks/sticks.js";
import { startTheme } from "./theme.js";
import { valuesView } from "./values.js";

startTheme();
const selection = new Selection();
const send = connect((state) => {
  for (const view of views) view(state);
});
// The sticks come first, so that a fault in drawing something else cannot keep them from stopping.
const views: View[] = [
  sticksView(send),
  healthView(),
  alertsView(),
  demoView(),
  replayView(),
  chartsView(selection),
  horizonView(),
  valuesView(selection),
  commandsView(),
  logsView(),
];
