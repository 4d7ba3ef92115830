// A plain static server on loopback, as a user would run one: it sends no CORS headers. Naming a
// vat gives its URL at once, and the vat is bundled when it is first fetched.

import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { type BundleFormat, bundleText, rootSource, writeSource } from './bundler.ts';
import { fromRoot } from './paths.ts';

type Route = (request: IncomingMessage, response: ServerResponse) => void | Promise<void>;

export class BundleServer {
  /** The path of every request so far, oldest first. */
  readonly requests: string[] = [];
  readonly #routes = new Map<string, Route>();
  readonly #server = createServer((request, response) => void this.#answer(request, response));
  #port = 0;

  /** Starts listening: after `stop`, on the same port as before. */
  async start(): Promise<void> {
    await once(this.#server.listen(this.#port, '127.0.0.1'), 'listening');
    this.#port = (this.#server.address() as AddressInfo).port;
  }

  /** Closes the port, so that a connection to it is refused. */
  async stop(): Promise<void> {
    if (!this.#server.listening) return;
    const closed = once(this.#server.close(), 'close');
    this.#server.closeAllConnections();
    await closed;
  }

  /** Answers 404 unless something is served under that name. */
  url(name: string): string {
    return `http://127.0.0.1:${String(this.#port)}/${name}`;
  }

  route(name: string, route: Route): string {
    this.#routes.set(`/${name}`, route);
    return this.url(name);
  }

  serve(name: string, body: string | Uint8Array): string {
    return this.route(name, (_, response) => void response.end(body));
  }

  /** The bundle of any source file. */
  file(sourcePath: string, format: BundleFormat = 'iife'): string {
    const name = `${format}/${path.basename(sourcePath, '.js')}.bundle`;
    return this.route(name, async (_, response) => {
      response.end(await bundleText(sourcePath, format));
    });
  }

  /** The bundle of `e2e/vats/<name>.js`. */
  vat(name: string, format?: BundleFormat): string {
    return this.file(fromRoot(`e2e/vats/${name}.js`), format);
  }

  /** The bundle of a whole module, given as text. */
  inline(source: string, format?: BundleFormat): string {
    return this.file(writeSource(source), format);
  }

  /** The bundle of a vat given by its root's methods: `root('add: (a, b) => a + b')`. */
  root(methods = '', setup?: string): string {
    return this.inline(rootSource(methods, setup));
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { pathname } = new URL(request.url ?? '/', this.url(''));
    this.requests.push(pathname);
    const route = this.#routes.get(pathname);
    try {
      if (route) await route(request, response);
      else response.writeHead(404).end('not found');
    } catch (error) {
      // The kernel reports only the status, which would hide a mistake in a test's vat.
      console.error(`serving ${pathname}:`, error);
      response.writeHead(500).end(String(error));
    }
  }
}
