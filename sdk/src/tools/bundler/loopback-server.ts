// An HTTP server that only this computer can read from. It sends no CORS header and checks the
// Host header, so a web page cannot read it either; the extension has permission for loopback.

import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';

const LOOPBACK_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

export interface Content {
  type: string;
  open(): Readable;
}

/** Finds the content for a request's decoded path. If there is none, the answer is 404. */
export type FindContent = (pathname: string) => Promise<Content | undefined> | Content | undefined;

export interface LoopbackServer {
  port: number;
  close(): Promise<void>;
}

function decodedPath({ url = '' }: IncomingMessage): string | undefined {
  try {
    return decodeURIComponent(url.replace(/\?.*/s, ''));
  } catch {
    return undefined;
  }
}

async function answer(find: FindContent, request: IncomingMessage, response: ServerResponse) {
  const refuse = (status: number, headers = {}) =>
    void response.writeHead(status, headers).end(STATUS_CODES[status]);
  if (!LOOPBACK_HOST.test(request.headers.host ?? '')) return refuse(403);
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    return refuse(405, { allow: 'GET, HEAD' });
  }
  const pathname = decodedPath(request);
  if (pathname === undefined) return refuse(400);
  const content = await find(pathname);
  if (!content) return refuse(404);
  response.writeHead(200, {
    'content-type': content.type,
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  });
  if (request.method === 'HEAD') response.end();
  else await pipeline(content.open(), response);
}

/** Starts the server. If `port` is 0, it takes any port that is free. */
export async function serveOnLoopback(port: number, find: FindContent): Promise<LoopbackServer> {
  const server = createServer((request, response) => {
    answer(find, request, response).catch(() => response.destroy());
  });
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? 'it is in use; name another with --port' : message;
    throw new Error(`cannot listen on port ${String(port)}: ${reason}`, { cause });
  }
  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}
