// Loads the bundle of node-network.ts, which no other bundle may import.

import { pathToFileURL } from 'node:url';

export type Network = typeof import('./node-network.ts');

export const loadNetwork = (script: string): Promise<Network> =>
  import(pathToFileURL(script).href) as Promise<Network>;
