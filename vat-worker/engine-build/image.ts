// Runs the guest's script in QuickJS and takes the memory that results. The clock stands still and
// nothing is random, so the same script always gives the same image.

import { CompileFlags, EvalFlags } from 'quickjs-wasi';
import { GUEST_SCRIPT } from '../src/snapshot/boundary.ts';
import type { Addresses } from '../src/snapshot/driver/build.ts';
import { clearFreeSpace } from '../src/snapshot/driver/free-space.ts';
import { makeAnswerer } from '../src/snapshot/driver/host-calls.ts';
import { RELOADED_COUNT } from '../src/snapshot/driver/meter.ts';
import { QuickJs, type Box } from '../src/snapshot/driver/quickjs.ts';
import { Recording } from '../src/snapshot/driver/tape.ts';

/**
 * How much of its 1 MiB stack QuickJS may use. With frames padded as in ../patches/quickjs.ts, a
 * Chromium worker's own stack overflows first when this is about 830 KiB, in the parser.
 */
const MAX_STACK_BYTES = 672 * 2 ** 10;
/** How much of QuickJS's `JSContext` is searched for a field. */
const CONTEXT_WORDS = 128;
const CHUNK_HEAD_BYTES = 8;

function refuse(): never {
  throw new Error('the image belongs to no vat, so it has no store');
}
const NO_STORE = { get: refuse, getNextKey: refuse, set: refuse, delete: refuse };

async function instantiate(module: WebAssembly.Module, interrupt = () => {}): Promise<QuickJs> {
  const answer = makeAnswerer(NO_STORE, new Recording());
  const machine = await QuickJs.instantiate(module, {
    host: (request) => (typeof request === 'string' ? answer(request) : undefined),
    interrupt,
    nowMs: () => 1,
  });
  machine.exports._initialize();
  return machine;
}

async function boot(module: WebAssembly.Module, interrupt?: () => void): Promise<QuickJs> {
  const machine = await instantiate(module, interrupt);
  if (machine.exports.qjs_init() !== 0) throw new Error('QuickJS could not be initialized');
  return machine;
}

/** Compiles a script to bytecode without its source text, which would double the image. */
function compile(machine: QuickJs, script: string): Uint8Array {
  return machine.withCopy(script, (code, codeLength) =>
    machine.withCopy(GUEST_SCRIPT, (name) =>
      machine.withCopy(new Uint8Array(4), (length) => {
        const flags = [EvalFlags.STRICT, CompileFlags.STRIP_SOURCE];
        const bytecode = machine.exports.qjs_compile(code, codeLength, name, ...flags, length);
        if (bytecode === 0) machine.throwPending();
        return machine.bytes.slice(bytecode, bytecode + (machine.words[length / 4] ?? 0));
      }),
    ),
  );
}

const run = (machine: QuickJs, bytecode: Uint8Array): Box =>
  machine.checked(machine.withCopy(bytecode, machine.exports.qjs_eval_bytecode));

/** Finds two fields that have no accessor, by watching how the context changes. */
async function findContextFields(module: WebAssembly.Module) {
  const atInterrupt: Int32Array[] = [];
  const machine: QuickJs = await boot(module, () => atInterrupt.push(read()));
  const first = machine.exports.qjs_get_context_ptr() / 4;
  const read = () => machine.words.slice(first, first + CONTEXT_WORDS);
  const indices = [...read().keys()];
  const after = (script: string) => (run(machine, compile(machine, script)), read());
  machine.exports.qjs_set_interrupt_handler(1);

  const looped = after(`for (let i = 0; i < ${String(2 * RELOADED_COUNT)}; i += 1);`);
  const [counter, ...others] = indices.filter(
    (index) =>
      atInterrupt.every((words) => words[index] === RELOADED_COUNT) &&
      looped[index] !== RELOADED_COUNT,
  );
  if (counter === undefined || others.length > 0) throw new Error('no interrupt counter was found');

  const draw = run(machine, compile(machine, 'Math.random'));
  const before = read();
  for (let count = 0; count < 8; count += 1) machine.call(draw);
  const drawn = read();
  const state = indices.filter((index) => index !== counter && before[index] !== drawn[index]);
  if (state[0] === undefined || String(state) !== String([state[0], state[0] + 1])) {
    throw new Error('the state of Math.random was not found');
  }
  return { counterOffset: counter * 4, randomOffset: state[0] * 4 };
}

export async function makeImage(wasm: Uint8Array<ArrayBuffer>, guestScript: string) {
  const module = await WebAssembly.compile(wasm);
  // The script is compiled in a separate instance, so that the parser leaves no garbage in the
  // image.
  const bytecode = compile(await boot(module), guestScript);
  const { counterOffset, randomOffset } = await findContextFields(module);
  const firstAllocation = (await instantiate(module)).exports.wasm_malloc(1);

  const machine = await boot(module);
  const { exports } = machine;
  const get = (object: Box, name: string): Box =>
    machine.withCopy(name, (key) => exports.qjs_get_prop_string(object, key));
  const global = exports.qjs_get_global();
  machine.withCopy('host', (name, length) =>
    exports.qjs_set_prop_string(global, name, exports.qjs_new_host_function(name, length, 1)),
  );
  run(machine, bytecode);
  while (machine.runJob());

  const guest = get(global, 'guest');
  const context = exports.qjs_get_context_ptr();
  const data = exports.__stack_pointer.value as number;
  const addresses: Addresses = {
    data,
    firstChunk: firstAllocation - CHUNK_HEAD_BYTES - data,
    interruptCounter: context + counterOffset,
    randomState: context + randomOffset,
    begin: get(guest, 'begin'),
    quiescent: get(guest, 'quiescent'),
    rejected: get(guest, 'rejected'),
  };
  exports.qjs_set_max_stack_size(MAX_STACK_BYTES);
  exports.qjs_set_interrupt_handler(1);
  exports.qjs_set_promise_rejection_handler(1);
  exports.qjs_run_gc();
  const image = machine.bytes.slice(data);
  clearFreeSpace(image, image, addresses.firstChunk);
  return { image, addresses };
}
