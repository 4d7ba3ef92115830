// Makes the changes to quickjs.wasm that index.ts lists, with binaryen.

import type Binaryen from 'binaryen';
import { OUT_OF_MEMORY_IMPORT } from '../src/snapshot/driver/quickjs.ts';

type Tools = typeof Binaryen;

export interface WasmPatch {
  reason: string;
  /** Changes the module, and returns how many changes it made. */
  apply: (binaryen: Tools, module: Binaryen.Module) => number;
  /** The number that `apply` must return. */
  count: number;
}

/** The part of binaryen's interface that its declarations leave out. */
interface Accessors {
  GlobalSet: { setValue: (globalSet: number, value: number) => void };
}

interface Lowering {
  globalSet: number;
  value: number;
}

const PADDING_BYTES = 1024;

/** Replaces the body of `JS_ThrowOutOfMemory` with a call to a function that the driver supplies. */
export function reportOutOfMemoryToHost(binaryen: Tools, module: Binaryen.Module): number {
  const exported = module.getExport('JS_ThrowOutOfMemory');
  if (exported === 0) return 0;
  const { none } = binaryen;
  module.addFunctionImport(OUT_OF_MEMORY_IMPORT, 'env', OUT_OF_MEMORY_IMPORT, none, none);
  const { value: name } = binaryen.getExportInfo(exported);
  const { params, results } = binaryen.getFunctionInfo(module.getFunction(name));
  const body = [module.call(OUT_OF_MEMORY_IMPORT, [], none), module.unreachable()];
  module.removeFunction(name);
  module.addFunction(name, params, results, [], module.block(null, body, results));
  return 1;
}

/**
 * Finds where a function lowers the stack pointer, in its outer statements. The new value also goes
 * into a local, on its way or just before, which tells a lowering from the restoring at the end.
 */
function findLowerings(binaryen: Tools, expression: number, before?: number): Lowering[] {
  const { BlockId, GlobalSetId, LocalSetId } = binaryen;
  const getExpressionId: (of: number) => Binaryen.ExpressionIds = binaryen.getExpressionId;
  const infoOf = (of: number) =>
    binaryen.getExpressionInfo(of) as Binaryen.BlockInfo & Binaryen.LocalSetInfo;
  const keepsValue = (set: number) => getExpressionId(infoOf(set).value) === LocalSetId;
  switch (getExpressionId(expression)) {
    case BlockId:
      return infoOf(expression).children.flatMap((child, index, children) =>
        findLowerings(binaryen, child, index === 1 ? children[0] : undefined),
      );
    case LocalSetId:
      return findLowerings(binaryen, infoOf(expression).value);
    case GlobalSetId: {
      const wasKept = before && getExpressionId(before) === LocalSetId && keepsValue(before);
      const isLowering = wasKept || keepsValue(expression);
      return isLowering ? [{ globalSet: expression, value: infoOf(expression).value }] : [];
    }
    default:
      return [];
  }
}

/**
 * A function with a frame lowers the stack pointer, which is the only global, and later restores it
 * from a local. This makes each such function lower it by `PADDING_BYTES` more.
 */
export function padFrames(binaryen: Tools, module: Binaryen.Module): number {
  let count = 0;
  const { GlobalSet } = binaryen as unknown as Accessors;
  for (let index = 0; index < module.getNumFunctions(); index += 1) {
    const { body } = binaryen.getFunctionInfo(module.getFunctionByIndex(index));
    for (const { globalSet, value } of body === 0 ? [] : findLowerings(binaryen, body)) {
      GlobalSet.setValue(globalSet, module.i32.sub(value, module.i32.const(PADDING_BYTES)));
      count += 1;
    }
  }
  return count;
}

export async function patchWasm(
  wasm: Uint8Array,
  patches: WasmPatch[],
): Promise<Uint8Array<ArrayBuffer>> {
  // Binaryen takes seconds to load, and most builds find the engine in their cache.
  const { default: binaryen } = await import('binaryen');
  const module = binaryen.readBinary(wasm);
  try {
    const { BulkMemory, BulkMemoryOpt, MutableGlobals, NontrappingFPToInt, SignExt } =
      binaryen.Features;
    module.setFeatures(BulkMemory | BulkMemoryOpt | MutableGlobals | NontrappingFPToInt | SignExt);
    for (const { apply, count, reason } of patches) {
      const made = apply(binaryen, module);
      if (made !== count) {
        throw new Error(
          `a patch to quickjs.wasm does not apply: it made ${String(made)} changes, not ${String(count)}. ` +
            `It is listed in vat-worker/patches/index.ts, for this reason: ${reason}`,
        );
      }
    }
    return new Uint8Array(module.emitBinary());
  } finally {
    module.dispose();
  }
}
