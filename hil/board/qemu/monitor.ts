/**
 * The program that holds the emulated board in lockstep with this process.
 *
 * Between steps it waits in a semihosting read, during which the emulator's clock stands still. A step sets
 * the clock, releases one UART event or one timer to Espruino's own idle loop, and reads the clock when the
 * loop comes back. Events on the two loopback devices open and close the measured stretch.
 */

export const COMMAND_PIPE = "commands";
export const REPLY_PIPE = "replies";
/** For one command or one reply. It is allocated among the board's variables. */
const BUFFER_BYTES = 4000;
/** The image leaves 55 KB for its stack. */
const STORAGE_BYTES = 24 * 1024;
export const CALIBRATION_TURNS = 1_000_000;

/** Free flash, behind the interpreter and before Storage. */
export const ROUTINES_ADDRESS = 0x0807_0000;
export const MONITOR_ADDRESS = 0x0807_1000;
export const BUNDLE_ADDRESS = 0x0808_0000;
export const BUNDLE_MAX_BYTES = 0x4_0000;

/** Thumb code. At +0 a semihosting call (bkpt 0xab; bx lr), at +4 a loop of two instructions a turn. */
export const ROUTINES = Uint8Array.of(0xab, 0xbe, 0x70, 0x47, 0x01, 0x38, 0xfd, 0xd1, 0x70, 0x47);

/** What a step answers. Times are in seconds, and from the step's start but for the timers'. */
export type StepReply = [
  durationSeconds: number,
  /** The time, the data and the path of each write to a radio, in turn. */
  writes: (number | string)[],
  /** The id of each timer that exists, and when it is due if the step set or ran it, in turn. */
  timers: (number | null)[],
  /** The times that the app pushed onto the global `marks`. */
  marks: number[],
];

const SOURCE = `(function () {
  var bareVariables = process.memory().usage;
  var SYS_OPEN = 1, SYS_WRITE = 5, SYS_READ = 6, SYSTICK_VALUE = 0xE000E018, PARKED = 1e15;
  var semihost = E.nativeCall(${ROUTINES_ADDRESS + 1}, "int(int,int)");
  var spin = E.nativeCall(${ROUTINES_ADDRESS + 5}, "void(int)");
  var buffer = new Uint8Array(${BUFFER_BYTES + 12}), block = E.getAddressOf(buffer, true), text = block + 12;
  // Locked, so that E.defrag leaves it where it is.
  E.nativeCall(peek32(process.env.EXPTR), "int(JsVar)")(E.toString(buffer));
  function open(name, mode) {
    poke8(text, name + "\\0");
    poke32(block, [text, mode, name.length]);
    return semihost(SYS_OPEN, block);
  }
  var commands = open("${COMMAND_PIPE}", 1), replies = open("${REPLY_PIPE}", 5);

  // A timer that never fires. It shows how far the idle loop has counted the others down.
  var timers = global["\\xff"].timers, gaugeId = setInterval(function () {}, 1000), gauge = timers[gaugeId];
  var ticksPerSecond = gauge.intr;
  gauge.time = PARKED;
  // setTime leaves out what is left of the SysTick period, so that period is restarted and allowed for.
  poke32(SYSTICK_VALUE, 0);
  setTime(1);
  var periodSeconds = 1 - getTime();

  var stepping, clock = 0, began, release, releaseTicks, writes = [], opener = LoopbackA, closer = LoopbackB;
  global.marks = [];
  process.on("uncaughtException", function (error) { serve(JSON.stringify({ error: "Uncaught " + error })); });

  function begin(seconds) {
    clock = Math.max(clock, seconds);
    stepping = true;
    opener.inject(0);
  }
  function receive(seconds, serial, data) {
    begin(seconds);
    if (data) serial.inject(data);
    closer.inject(0);
  }
  function fire(seconds, id, dueSeconds) {
    begin(seconds);
    release = id;
    // As in Espruino, an interval's next turn counts from when this one was due.
    releaseTicks = Math.round((dueSeconds - clock - periodSeconds) * ticksPerSecond);
  }
  function opened() {
    var id = release;
    release = undefined;
    gauge.time = PARKED;
    if (id) timers[id].time = releaseTicks;
    if (id !== undefined) closer.inject(0);
    poke32(SYSTICK_VALUE, 0);
    setTime(clock + periodSeconds);
    began = getTime();
  }
  function closed() {
    var ended = getTime(), due = [], at;
    var countedSeconds = clock + periodSeconds + (PARKED - gauge.time) / ticksPerSecond;
    timers.forEach(function (timer, id) {
      if (id != gaugeId) due.push(id, timer.time > PARKED / 2 ? null : countedSeconds + timer.time / ticksPerSecond);
      timer.time = PARKED;
    });
    for (at = 0; at < writes.length; at += 3) writes[at] -= began;
    for (at = 0; at < marks.length; at++) marks[at] -= began;
    var reply = JSON.stringify([ended - began, writes, due, marks]);
    clock = ended;
    writes = [];
    marks.splice(0);
    serve(reply);
  }
  function serve(reply) {
    for (stepping = false; !stepping; ) {
      if (reply.length >= ${BUFFER_BYTES}) reply = '{"error":"one handler wrote more than the monitor can report"}';
      poke8(text, reply + "\\n");
      poke32(block, [replies, text, reply.length + 1]);
      semihost(SYS_WRITE, block);
      poke32(block, [commands, text, ${BUFFER_BYTES}]);
      try {
        reply = JSON.stringify({ value: eval(E.memoryArea(text, ${BUFFER_BYTES} - semihost(SYS_READ, block))) });
      } catch (error) {
        reply = JSON.stringify({ error: "" + error });
      }
    }
  }

  function timeWrite(serial, data) {
    var before = getTime();
    serial.write(data);
    return getTime() - before;
  }
  // Times the real write, then replaces it with one that also notes when it was called.
  function calibrate() {
    var before = getTime();
    spin(1);
    var between = getTime();
    spin(${CALIBRATION_TURNS + 1});
    var loop = getTime() - between - (between - before);
    Serial3.setup(57600);
    var none = timeWrite(Serial3, ""), hundred = timeWrite(Serial3, "x".repeat(100));
    Serial1.write = function (data) { writes.push(getTime(), data, 0); };
    global.writeSecondRadio = function (data) { writes.push(getTime(), data, 1); };
    var noted = timeWrite(Serial1, "");
    writes = [];
    return { loop: loop, byte: (hundred - none) / 100, note: noted - none, version: process.version };
  }

  // The variables of every reachable function object: its own, its parameters' and its list of scopes'.
  function countFunctionVariables() {
    var seen = [], open = [global, timers, Serial1["#ondata"]], total = 0;
    while (open.length) {
      var value = open.pop();
      if (!value || (typeof value != "object" && typeof value != "function")) continue;
      if (value.buffer || seen.indexOf(value) >= 0) continue;
      seen.push(value);
      for (var key in value) open.push(value[key]);
      if (typeof value != "function" || !value["\\xffcod"]) continue;
      var scopes = value["\\xffsco"];
      open.push(scopes);
      total += E.getSizeOf(value, 1).reduce(function (sum, part) {
        if (part.name == "\\xffcod" || part.name == "\\xffnam") return sum + part.size;
        return sum + (part.name == "\\xffsco" && Array.isArray(scopes) ? scopes.length + 2 : 1);
      }, 1);
    }
    return total;
  }

  // The emulator's flash is read-only. Small files are strings; one that is allocated ahead lies below the stack.
  Modules.addCached("Storage", function () {
    var files = {}, big, bigBytes, start = process.memory().stackEndAddress;
    exports.getStats = function () { return { freeBytes: ${STORAGE_BYTES}, trashBytes: 0 }; };
    exports.read = function (name, at, size) {
      return name != big ? files[name] : at < bigBytes ? E.memoryArea(start + at, size) : "";
    };
    exports.write = function (name, data, at, size) {
      if (size) {
        big = name;
        bigBytes = size;
        while (size > 0) poke32(start + (size -= 4), -1);
      }
      if (name == big) poke8(start + at, data);
      else files[name] = data;
      return true;
    };
  });

  E.setConsole(null, { force: true });
  opener.on("data", opened);
  closer.on("data", closed);
  serve("{}");
})();`;

/** Espruino reads comments and indentation again at every call. */
export const MONITOR = SOURCE.replace(/\n\s*(\/\/.*)?/g, "");
