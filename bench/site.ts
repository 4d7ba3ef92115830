// Serves the benchmark's bundle and pages on loopback.

import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';

const TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.wasm': 'application/wasm',
};

/** The peer's SQLite reaches the disk only in a page that is isolated from other origins. */
const HEADERS = {
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
  'cross-origin-resource-policy': 'cross-origin',
  'access-control-allow-origin': '*',
};

export async function serveSite(dir: string): Promise<{ origin: string; close: () => void }> {
  const server = createServer((request, response) => {
    const file = path.join(dir, new URL(request.url ?? '/', 'http://127.0.0.1').pathname);
    const type = TYPES[path.extname(file)] ?? 'application/json';
    readFile(file).then(
      (body) => response.writeHead(200, { ...HEADERS, 'content-type': type }).end(body),
      () => response.writeHead(404).end(),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return { origin: `http://127.0.0.1:${String(port)}`, close: () => void server.close() };
}
