// One instance of quickjs.wasm, through its C interface. The package's own wrapper is not used: it
// makes a host's errors catchable by the guest, and keeps handles in the heap as they are first used.
// Here whatever a hook throws unwinds the wasm at once, and the instance is then of no more use.

/** The address of a value that the host holds. */
export type Box = number;

/** The exports that are used. Every argument is an address, a length or a set of flags. */
type Exports = { memory: WebAssembly.Memory; __stack_pointer: WebAssembly.Global } & Record<
  | '_initialize'
  | 'wasm_malloc'
  | 'wasm_free'
  | 'qjs_init'
  | 'qjs_call'
  | 'qjs_compile'
  | 'qjs_eval_bytecode'
  | 'qjs_execute_pending_job'
  | 'qjs_free_cstring'
  | 'qjs_free_value'
  | 'qjs_get_allocated_size'
  | 'qjs_get_context_ptr'
  | 'qjs_get_exception'
  | 'qjs_get_float64'
  | 'qjs_get_gc_threshold'
  | 'qjs_get_global'
  | 'qjs_get_prop_string'
  | 'qjs_get_string'
  | 'qjs_get_undefined'
  | 'qjs_get_value_ptr'
  | 'qjs_is_exception'
  | 'qjs_is_job_pending'
  | 'qjs_is_string'
  | 'qjs_new_host_function'
  | 'qjs_new_string'
  | 'qjs_run_gc'
  | 'qjs_set_gc_threshold'
  | 'qjs_set_interrupt_handler'
  | 'qjs_set_max_stack_size'
  | 'qjs_set_memory_limit'
  | 'qjs_set_promise_rejection_handler'
  | 'qjs_set_prop_string',
  (...args: number[]) => number
>;

export interface Hooks {
  host: (request: number | string) => string | undefined;
  /** Reports that QuickJS's interrupt counter, or a regular expression's, has run out. */
  interrupt: () => void;
  nowMs: () => number;
}

export class OutOfMemory extends Error {}

/** The import that the build has QuickJS call instead of throwing an error of its own. */
export const OUT_OF_MEMORY_IMPORT = 'out_of_memory';

const NOT_SUPPORTED = 52;
const encoder = new TextEncoder();
const decoder = new TextDecoder();

export class QuickJs {
  exports!: Exports;
  /** The reasons of rejected promises that have no handler yet, by the promise's address. */
  readonly #rejections = new Map<number, [promise: Box, reason: Box]>();
  #words = new Int32Array();

  /** Makes an instance whose memory has yet to be initialized, or filled with an image. */
  static async instantiate(module: WebAssembly.Module, hooks: Hooks): Promise<QuickJs> {
    const machine = new QuickJs();
    const { exports } = await WebAssembly.instantiate(module, machine.#imports(hooks));
    machine.exports = exports as Exports;
    return machine;
  }

  /** A view of the memory. Like `words`, it is valid only until the memory next grows. */
  get bytes(): Uint8Array<ArrayBuffer> {
    return new Uint8Array(this.exports.memory.buffer);
  }

  get words(): Int32Array {
    if (this.#words.length === 0) this.#words = new Int32Array(this.exports.memory.buffer);
    return this.#words;
  }

  get allocatedBytes(): number {
    return this.exports.qjs_get_allocated_size() >>> 0;
  }

  growTo(byteLength: number): void {
    this.exports.memory.grow((byteLength - this.bytes.length) / 2 ** 16);
  }

  /** Lends `use` a copy of the data, which ends in a zero as C expects. */
  withCopy<T>(data: string | Uint8Array, use: (address: number, length: number) => T): T {
    const bytes = typeof data === 'string' ? encoder.encode(data) : data;
    const address = this.exports.wasm_malloc(bytes.length + 1) >>> 0;
    if (address === 0) throw new OutOfMemory();
    const memory = this.bytes;
    memory.set(bytes, address);
    memory[address + bytes.length] = 0;
    const result = use(address, bytes.length);
    this.exports.wasm_free(address);
    return result;
  }

  /** The text must be JSON, which has neither NUL nor lone surrogates. */
  newString(json: string): Box {
    return this.checked(this.withCopy(json, this.exports.qjs_new_string));
  }

  /** Calls a function and frees the arguments. Returns the result if it is a string. */
  call(callee: Box, ...args: Box[]): string | undefined {
    const { qjs_call, qjs_free_value, qjs_is_string } = this.exports;
    const result = this.checked(
      this.withCopy(new Uint8Array(Uint32Array.from(args).buffer), (argv) =>
        qjs_call(callee, callee, args.length, argv),
      ),
    );
    const text = qjs_is_string(result) ? this.#textOf(result) : undefined;
    for (const box of [result, ...args]) qjs_free_value(box);
    return text;
  }

  /** Runs the next promise job, and returns false if there was none. */
  runJob(): boolean {
    if (!this.exports.qjs_is_job_pending()) return false;
    if (this.exports.qjs_execute_pending_job() < 0) this.throwPending();
    return true;
  }

  /** The reasons of the rejections that nothing has handled. The caller must free them. */
  takeRejections(): Box[] {
    const taken = [...this.#rejections.values()];
    this.#rejections.clear();
    for (const [promise] of taken) this.exports.qjs_free_value(promise);
    return taken.map(([, reason]) => reason);
  }

  checked(result: Box): Box {
    if (this.exports.qjs_is_exception(result)) this.throwPending();
    return result;
  }

  throwPending(): never {
    throw new Error(`QuickJS threw ${this.#textOf(this.exports.qjs_get_exception())}`);
  }

  #textOf(value: Box): string {
    const address = this.exports.qjs_get_string(value) >>> 0;
    if (address === 0) return 'a value that cannot be shown';
    const { bytes } = this;
    const text = decoder.decode(bytes.subarray(address, bytes.indexOf(0, address)));
    this.exports.qjs_free_cstring(address);
    return text;
  }

  #trackRejection(promise: Box, reason: Box, isHandled: number): void {
    const key = this.exports.qjs_get_value_ptr(promise);
    if (!isHandled) {
      this.#rejections.set(key, [promise, reason]);
      return;
    }
    const held = this.#rejections.get(key) ?? [];
    this.#rejections.delete(key);
    for (const box of [promise, reason, ...held]) this.exports.qjs_free_value(box);
  }

  #imports(hooks: Hooks): WebAssembly.Imports {
    const unsupported = () => NOT_SUPPORTED;
    const env = {
      host_call: (_name: number, _length: number, _this: Box, _argc: number, argv: number) => {
        const { qjs_get_float64, qjs_get_undefined, qjs_is_string } = this.exports;
        const box = this.words[argv >>> 2] ?? 0;
        const answer = hooks.host(qjs_is_string(box) ? this.#textOf(box) : qjs_get_float64(box));
        return answer === undefined ? qjs_get_undefined() : this.newString(answer);
      },
      host_interrupt() {
        hooks.interrupt();
        return 0;
      },
      host_promise_rejection: this.#trackRejection.bind(this),
      // The time zone is UTC, so that a heap means the same wherever it is resumed.
      host_get_timezone_offset: () => 0,
      host_module_normalize: () => 0,
      host_module_load: () => 0,
      [OUT_OF_MEMORY_IMPORT]() {
        throw new OutOfMemory();
      },
    };
    const wasi_snapshot_preview1 = {
      clock_time_get: (_clock: number, _precision: bigint, address: number) => {
        const nanoseconds = BigInt(hooks.nowMs()) * 1_000_000n;
        new DataView(this.exports.memory.buffer).setBigUint64(address, nanoseconds, true);
        return 0;
      },
      // Only libc asks for random bytes, once, as the image is made, and the image must come out
      // the same each time.
      random_get: () => 0,
      fd_close: unsupported,
      fd_fdstat_get: unsupported,
      fd_seek: unsupported,
      fd_write: unsupported,
    };
    return { env, wasi_snapshot_preview1 };
  }
}
