// What the standard library imports from JavaScript, on WASI. transform.mjs puts env_a_b in the
// place of the import env."a.b". The output is what asc's own bindings give under Node.

@external("wasi_snapshot_preview1", "fd_write")
declare function fdWrite(stream: u32, vectors: usize, count: u32, written: usize): u32;
@external("wasi_snapshot_preview1", "clock_time_get")
declare function clockTimeGet(clock: u32, precision: u64, time: usize): u32;
@external("wasi_snapshot_preview1", "random_get")
declare function randomGet(bytes: usize, count: usize): u32;
@external("wasi_snapshot_preview1", "proc_exit")
declare function procExit(status: i32): void;

const STDOUT: u32 = 1;
const STDERR: u32 = 2;
const WALL_CLOCK: u32 = 0;
const STEADY_CLOCK: u32 = 1;

const scratch = memory.data(16, 8);

function writeLine(stream: u32, text: string): void {
  const bytes = String.UTF8.encode(text + "\n", false, String.UTF8.ErrorMode.REPLACE);
  for (let done: usize = 0, size: usize = bytes.byteLength; done < size; done += load<usize>(scratch, 8)) {
    store<usize>(scratch, changetype<usize>(bytes) + done);
    store<usize>(scratch, size - done, 4);
    if (fdWrite(stream, scratch, 1, scratch + 8) != 0) break;
  }
  // Static data is a root, and must not keep the text alive.
  store<usize>(scratch, 0);
}

function takeScratch(): u64 {
  const value = load<u64>(scratch);
  store<u64>(scratch, 0);
  return value;
}

function milliseconds(clock: u32): f64 {
  clockTimeGet(clock, 1000, scratch);
  return <f64>takeScratch() / 1e6;
}

function asInJavaScript(number: f64): string {
  if (number == 0) return 1 / number < 0 ? "-0" : "0";
  const text = number.toString();
  return text.endsWith(".0") ? text.slice(0, -2) : text;
}

export function env_abort(message: string | null, file: string | null, line: u32, column: u32): void {
  writeLine(STDERR, `abort: ${message ? message : "null"} in ${file ? file : "null"}:${line}:${column}`);
  procExit(1);
}

export function env_trace(message: string, count: i32, a: f64, b: f64, c: f64, d: f64, e: f64): void {
  const numbers = [a, b, c, d, e];
  for (let i = 0; i < min(count, numbers.length); i++) message += " " + asInJavaScript(numbers[i]);
  writeLine(STDOUT, message);
}

export function env_seed(): f64 {
  randomGet(scratch, 8);
  return <f64>(takeScratch() >> 11);
}

export function env_crypto_getRandomValuesN(count: u32): Uint8Array {
  const bytes = new Uint8Array(count);
  randomGet(bytes.dataStart, count);
  return bytes;
}

export function env_console_log(text: string): void {
  writeLine(STDOUT, text);
}

export function env_console_error(text: string): void {
  writeLine(STDERR, text);
}

export { env_console_log as env_console_info, env_console_log as env_console_debug, env_console_error as env_console_warn };

export function env_console_assert(holds: bool, text: string): void {
  if (!holds) writeLine(STDERR, "Assertion failed: " + text);
}

@lazy const timers = new Map<string, f64>();

export function env_console_time(label: string): void {
  timers.set(label, milliseconds(STEADY_CLOCK));
}

export function env_console_timeLog(label: string): void {
  if (!timers.has(label)) return;
  const elapsed = milliseconds(STEADY_CLOCK) - timers.get(label);
  writeLine(STDOUT, `${label}: ${asInJavaScript(nearest(elapsed * 1000) / 1000)}ms`);
}

export function env_console_timeEnd(label: string): void {
  env_console_timeLog(label);
  timers.delete(label);
}

export function env_Date_now(): f64 {
  return floor(milliseconds(WALL_CLOCK));
}

export function env_performance_now(): f64 {
  return milliseconds(STEADY_CLOCK);
}

export function env_process_exit(status: i32): void {
  procExit(status);
}
