// The entry point of the driver: the script in a build of the engine that a worker evaluates.

import type { Driver } from '../interface.ts';
import { openBuild, type BuildFile } from './build.ts';
import { DrivenVat } from './vat.ts';

export const open: Driver['open'] = async (file) => {
  const build = await openBuild(file as BuildFile);
  return { makeVat: (surroundings) => new DrivenVat(build, surroundings) };
};
