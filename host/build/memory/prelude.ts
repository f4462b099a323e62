/**
 * Runs in a dry run's context ahead of the app. It gives V8 the ways of Espruino that a boot depends on, and
 * makes bound functions and promises show what they hold. `__dry.holds(value, variables, ...held)` returns `value`.
 */
export const PRELUDE = `
  var global = __dry.holds(globalThis, 0);
  for (const name of ["Math", "JSON"]) __dry.holds(global[name], 1);
  {
    const typedArray = Object.getPrototypeOf(Uint8Array.prototype);
    const set = typedArray.set;
    typedArray.set = __dry.holds(function (source, at = 0) {
      const values = typeof source === "string" ? E.toUint8Array(source) : Array.from(source);
      if (at < this.length) set.call(this, values.slice(0, this.length - at), at);
    }, 1);
    // Every object is an emitter of events.
    const emitter = {
      on(event, listener) { (this["#on" + event] ??= []).push(listener); },
      emit(event, ...values) { for (const listener of this["#on" + event] ?? []) setTimeout(listener, 0, ...values); },
      removeListener() {},
      removeAllListeners(event) { delete this["#on" + event]; },
    };
    for (const [name, value] of Object.entries(emitter)) {
      Object.defineProperty(Object.prototype, name, { value, writable: true });
    }
    const bind = Function.prototype.bind;
    Function.prototype.bind = function (...bound) {
      return __dry.holds(bind.apply(this, bound), 2 + bound.length, this, ...bound);
    };
    const make = (...parts) => (0, eval)(__dry.instrument(\`(function(\${parts.slice(0, -1)}){\${parts.at(-1)}\\n})\`));
    global.Function = Object.assign(function (...parts) { return make(...parts); }, { prototype: Function.prototype });
  }
  global.Promise = class Promise {
    #state; #value; #waiting = [];
    constructor(start) {
      __dry.holds(this, 8, this.#waiting);
      const settle = (state) => __dry.holds((value) => {
        if (state === 0 && value instanceof Promise) return void value.then(settle(0), settle(1));
        if (this.#state !== undefined) return;
        [this.#state, this.#value] = [state, value];
        this.#wake();
      }, 3, this);
      try { start(settle(0), settle(1)); } catch (error) { settle(1)(error); }
    }
    #wake() {
      for (const step of this.#state === undefined ? [] : this.#waiting.splice(0)) {
        setTimeout(__dry.holds(() => {
          const handler = step[this.#state];
          try { handler ? step[2](handler(this.#value)) : step[2 + this.#state](this.#value); } catch (error) { step[3](error); }
        }, 0, step, this.#value));
      }
    }
    then(kept, broken) {
      return new Promise((resolve, reject) => { this.#waiting.push([kept, broken, resolve, reject]); this.#wake(); });
    }
    catch(broken) { return this.then(undefined, broken); }
    static resolve(value) { return new Promise((resolve) => resolve(value)); }
    static reject(error) { return new Promise((_, reject) => reject(error)); }
    static all(list) {
      return list.reduce((all, next) => all.then((done) => Promise.resolve(next).then((value) => [...done, value])), Promise.resolve([]));
    }
  };`;
