// Serves the files under a folder, and nothing outside it. A path is judged by where it really
// leads, after `..` and links. Hidden files, such as .env and .git, are not served.

import { constants, createReadStream } from 'node:fs';
import { access, realpath, stat } from 'node:fs/promises';
import path from 'node:path';
import { type Content, type LoopbackServer, serveOnLoopback } from './loopback-server.ts';

const JSON_EXTENSIONS = ['.bundle', '.json'];

/** A part that starts with a dot is either hidden or `..`. */
const isShown = (relative: string) => !relative.split(/[/\\]/).some((part) => part.startsWith('.'));

async function findFile(root: string, pathname: string): Promise<Content | undefined> {
  if (!isShown(pathname)) return undefined;
  const file = await realpath(path.join(root, pathname));
  const inside = path.relative(root, file);
  if (path.isAbsolute(inside) || !isShown(inside) || !(await stat(file)).isFile()) return undefined;
  await access(file, constants.R_OK);
  const isJson = JSON_EXTENSIONS.includes(path.extname(pathname));
  return {
    type: isJson ? 'application/json' : 'text/plain; charset=utf-8',
    open: () => createReadStream(file),
  };
}

export async function serveFolder(folder: string, port: number): Promise<LoopbackServer> {
  const root = await realpath(folder);
  return serveOnLoopback(port, (pathname) => findFile(root, pathname).catch(() => undefined));
}
