// The daemon's protocol: JSON-RPC 2.0, one message to a line. docs/node.md describes it.

import type { Socket } from 'node:net';
import { type ErrorData, type KernelState, MAX_FRAME_UNITS } from '../../protocol/index.ts';

export const PARSE_ERROR = -32700;
export const INVALID_REQUEST = -32600;
export const METHOD_NOT_FOUND = -32601;
export const INVALID_PARAMS = -32602;
/** A control method failed. The error's `data` has the kernel's own code. */
export const CALL_FAILED = -32000;

export interface RpcError {
  code: number;
  message: string;
  data?: Omit<ErrorData, 'message'>;
}

export type Outcome = { result: unknown } | { error: RpcError };

/** The result of the method `daemonStatus`. */
export interface DaemonStatus {
  pid: number;
  socket: string;
  state: KernelState;
  cause?: ErrorData;
  subclusters: number;
  vats: number;
}

export function writeMessage(socket: Socket, message: object): void {
  if (socket.writable) socket.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);
}

/** Node's `readline` would also break a line at characters that JSON leaves in its strings. */
export function readLines(socket: Socket, onLine: (line: string) => void): void {
  let partial = '';
  function take(line: string): void {
    if (line.trim() !== '') onLine(line);
  }
  socket.setEncoding('utf8');
  socket.on('data', (chunk: string) => {
    const [first = '', ...others] = chunk.split('\n');
    partial += first;
    for (const next of others) {
      take(partial);
      partial = next;
    }
    if (partial.length > MAX_FRAME_UNITS) {
      socket.destroy(new Error(`a line is over ${String(MAX_FRAME_UNITS)} characters long`));
    }
  });
  socket.on('end', () => take(partial));
}
