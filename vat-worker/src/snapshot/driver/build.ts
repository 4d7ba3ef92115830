// A build of the engine: as it is in its file, and made ready to run.

import type { Guest } from '../boundary.ts';
import type { EngineFile } from '../interface.ts';
import { unpack, type Bytes } from './compression.ts';
import type { Box } from './quickjs.ts';

/** Where things are in the image, and so in every heap that grows out of it. */
export interface Addresses extends Record<keyof Guest, Box> {
  /**
   * The address at which the image begins. Below it is the C stack, which is empty between cranks.
   */
  data: number;
  /** Where the allocator's chunks begin, counting from `data`. */
  firstChunk: number;
  interruptCounter: number;
  /** The 8 bytes of state behind `Math.random`. */
  randomState: number;
}

export interface BuildFile extends EngineFile {
  wasm: string;
  image: string;
  addresses: Addresses;
}

export interface Build {
  module: WebAssembly.Module;
  image: Bytes;
  addresses: Addresses;
}

export async function openBuild({ wasm, image, addresses }: BuildFile): Promise<Build> {
  const compiling = unpack(wasm).then((bytes) => WebAssembly.compile(bytes));
  const [module, imageBytes] = await Promise.all([compiling, unpack(image)]);
  return { module, image: imageBytes, addresses };
}
