// Where a daemon keeps its files, and how its socket is reached. They are in a folder that only its
// user can enter, which is all the authentication there is.

import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chmod, mkdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { connect, type Server, type Socket } from 'node:net';
import { homedir } from 'node:os';
import path from 'node:path';
import { messageOf } from '../protocol/index.ts';

const SOCKET_NAME = 'socket';
/** This is macOS's limit, which is the lowest. Node silently truncates a longer path. */
const MAX_SOCKET_PATH_BYTES = 103;
/**
 * On Windows the socket is a named pipe. Its name cannot be guessed, and is kept in the file that
 * is the socket on other systems.
 */
const isWindows = process.platform === 'win32';

export interface Home {
  root: string;
  folder: string;
  socket: string;
  database: string;
  log: string;
}

export function findHome(): Home {
  const root = path.resolve(process.env.COOPERAGE_HOME || path.join(homedir(), '.cooperage'));
  const folder = path.join(root, 'daemon');
  const inFolder = (name: string) => path.join(folder, name);
  return {
    root,
    folder,
    socket: inFolder(SOCKET_NAME),
    database: inFolder('kernel.db'),
    log: inFolder('log'),
  };
}

const codeOf = (error: unknown) => (error as NodeJS.ErrnoException).code;

/** Refuses another user's folder, since the socket in it could be that user's. */
async function assertOwn(folder: string): Promise<void> {
  if (!isWindows && (await stat(folder)).uid !== process.getuid?.()) {
    throw new Error(`${folder} belongs to another user`);
  }
}

export async function prepareHome({ root, folder }: Pick<Home, 'root' | 'folder'>): Promise<void> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await assertOwn(folder);
    await chmod(folder, 0o700);
  } catch (cause) {
    throw new Error(`cannot use ${root} (COOPERAGE_HOME): ${messageOf(cause)}`, { cause });
  }
}

/**
 * Listens on the home's socket. Only the owner of the database's lock may call this, because it
 * takes any socket already there to be stale. It changes the process's working directory to the
 * folder for good, since a relative path is never too long.
 */
export async function listenAtHome(server: Server, { folder, socket }: Home): Promise<void> {
  process.chdir(folder);
  await rm(socket, { force: true });
  const address = isWindows ? `\\\\.\\pipe\\cooperage-${randomUUID()}` : SOCKET_NAME;
  await once(server.listen(address), 'listening');
  await (isWindows ? writeFile(socket, address) : chmod(socket, 0o600));
}

function dial({ folder, socket }: Home): Socket {
  if (Buffer.byteLength(socket) <= MAX_SOCKET_PATH_BYTES) return connect({ path: socket });
  const before = process.cwd();
  process.chdir(folder);
  try {
    // The system call is made before `connect` returns, so the directory can be changed back.
    return connect({ path: SOCKET_NAME });
  } finally {
    process.chdir(before);
  }
}

/** Connects to the daemon, or returns `undefined` if none is listening. */
export async function connectToHome(home: Home): Promise<Socket | undefined> {
  try {
    await assertOwn(home.folder);
    const socket = isWindows ? connect({ path: await readFile(home.socket, 'utf8') }) : dial(home);
    await once(socket, 'connect');
    return socket;
  } catch (cause) {
    const absent = ['ENOENT', 'ENOTDIR', 'ENOTSOCK', 'ECONNREFUSED', 'ECONNRESET'];
    if (absent.includes(codeOf(cause) ?? '')) return undefined;
    throw new Error(`cannot reach the daemon: ${messageOf(cause)}`, { cause });
  }
}
