// Changes one function of quickjs.wasm. Out of memory, QuickJS would throw an error that a vat could
// catch, or see as a rejected promise, and then run on without what it failed to make.

import { OUT_OF_MEMORY_IMPORT } from '../src/snapshot/driver/quickjs.ts';

export async function reportOutOfMemoryToHost(wasm: Uint8Array): Promise<Uint8Array<ArrayBuffer>> {
  // It takes seconds to load, and most builds find the engine in their cache.
  const { default: binaryen } = await import('binaryen');
  const { none } = binaryen;
  const module = binaryen.readBinary(wasm);
  try {
    const { BulkMemory, BulkMemoryOpt, MutableGlobals, NontrappingFPToInt, SignExt } =
      binaryen.Features;
    module.setFeatures(BulkMemory | BulkMemoryOpt | MutableGlobals | NontrappingFPToInt | SignExt);
    module.addFunctionImport(OUT_OF_MEMORY_IMPORT, 'env', OUT_OF_MEMORY_IMPORT, none, none);
    const { value: name } = binaryen.getExportInfo(module.getExport('JS_ThrowOutOfMemory'));
    const { params, results } = binaryen.getFunctionInfo(module.getFunction(name));
    const body = [module.call(OUT_OF_MEMORY_IMPORT, [], none), module.unreachable()];
    module.removeFunction(name);
    module.addFunction(name, params, results, [], module.block(null, body, results));
    return new Uint8Array(module.emitBinary());
  } finally {
    module.dispose();
  }
}
