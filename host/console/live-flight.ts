import { errorText } from "../errors.js";
import type { Flight } from "../flight/flight.js";
import { FollowedFlight } from "../flight/followed-flight.js";
import type { FlightState } from "../flight/state.js";
import { withCatalog } from "../flight/summary.js";
import { valuesToJson } from "../messages/json.js";
import type { Station } from "../station/station.js";
import type { DemoControls } from "./demo-controls.js";

/** A flight as a console serves it. */
export interface ServedFlight extends Flight {
  /** Only while there is an aircraft to send to. */
  readonly station?: Station;
  readonly demo?: DemoControls;
}

/** The flight of a station in this process, which can therefore be commanded. */
export class LiveFlight extends FollowedFlight {
  constructor(
    readonly station: Station,
    readonly demo?: DemoControls,
  ) {
    super(() => station.nowMs());
    if (station.catalog) {
      this.catalogs.add(station.catalog);
      this.summary = {
        ...withCatalog(this.summary, station.catalog),
        parameters: valuesToJson(station.parameters ?? {}),
      };
    }
    station.on("entry", this.take).on("present", this.take);
  }

  async recallPast(): Promise<void> {
    await this.recall(this.station.recordingPath).catch((error) => {
      const text = `The console lacks the recording's earlier part: ${errorText(error)}`;
      if (!this.closed) this.station.note("warning", "console-history", text);
    });
  }

  override state(): FlightState {
    const { demo } = this;
    return {
      ...super.state(),
      demo: demo
        ? { radio: demo.radioMode(), secondRadio: demo.secondRadioMode?.(), radios: demo.radioModes }
        : null,
    };
  }

  override close(): void {
    super.close();
    this.station.off("entry", this.take).off("present", this.take);
  }
}
