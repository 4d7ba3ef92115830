// Makes two changes to quickjs.wasm, so that running out of memory or of stack has one outcome,
// whatever the vat does and whichever engine runs the wasm.

import type Binaryen from 'binaryen';
import { OUT_OF_MEMORY_IMPORT } from '../src/snapshot/driver/quickjs.ts';

type Tools = typeof Binaryen;

/** The part of binaryen's interface that its declarations leave out. */
interface Accessors {
  GlobalSet: { setValue: (globalSet: number, value: number) => void };
}

interface Lowering {
  globalSet: number;
  value: number;
}

const PADDING_BYTES = 1024;

/**
 * QuickJS would throw an error that a vat could catch, or see as a rejected promise, and then run
 * on without what it failed to make.
 */
function reportOutOfMemoryToHost(binaryen: Tools, module: Binaryen.Module): void {
  const { none } = binaryen;
  module.addFunctionImport(OUT_OF_MEMORY_IMPORT, 'env', OUT_OF_MEMORY_IMPORT, none, none);
  const { value: name } = binaryen.getExportInfo(module.getExport('JS_ThrowOutOfMemory'));
  const { params, results } = binaryen.getFunctionInfo(module.getFunction(name));
  const body = [module.call(OUT_OF_MEMORY_IMPORT, [], none), module.unreachable()];
  module.removeFunction(name);
  module.addFunction(name, params, results, [], module.block(null, body, results));
}

/**
 * Where a function lowers the stack pointer, in its outer statements. The new value also goes into
 * a local, on its way or just before; that tells a lowering from the restoring at the end.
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
 * QuickJS limits recursion by the stack in its own memory, where a frame can be a tenth of what it
 * takes of the worker's stack, so the worker's would overflow first. A function with a frame lowers
 * the stack pointer, the only global, and later restores it from a local. Each now lowers it further.
 */
function padFrames(binaryen: Tools, module: Binaryen.Module): void {
  const { GlobalSet } = binaryen as unknown as Accessors;
  for (let index = 0; index < module.getNumFunctions(); index += 1) {
    const { body } = binaryen.getFunctionInfo(module.getFunctionByIndex(index));
    for (const { globalSet, value } of body === 0 ? [] : findLowerings(binaryen, body)) {
      GlobalSet.setValue(globalSet, module.i32.sub(value, module.i32.const(PADDING_BYTES)));
    }
  }
}

export async function patchWasm(wasm: Uint8Array): Promise<Uint8Array<ArrayBuffer>> {
  // It takes seconds to load, and most builds find the engine in their cache.
  const { default: binaryen } = await import('binaryen');
  const module = binaryen.readBinary(wasm);
  try {
    const { BulkMemory, BulkMemoryOpt, MutableGlobals, NontrappingFPToInt, SignExt } =
      binaryen.Features;
    module.setFeatures(BulkMemory | BulkMemoryOpt | MutableGlobals | NontrappingFPToInt | SignExt);
    padFrames(binaryen, module);
    reportOutOfMemoryToHost(binaryen, module);
    return new Uint8Array(module.emitBinary());
  } finally {
    module.dispose();
  }
}
