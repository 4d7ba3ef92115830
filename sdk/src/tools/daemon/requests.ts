// Answers the JSON-RPC requests of one connection. Every line gets an answer, unless it is a
// notification, and requests reach the kernel in the order in which they came.

import type { Socket } from 'node:net';
import { KernelError } from '../../client/error.ts';
import { messageOf } from '../../protocol/index.ts';
import * as wire from './wire.ts';

export type Methods = Record<string, (...params: unknown[]) => Promise<unknown>>;

const refusal = (code: number, message: string): wire.Outcome => ({ error: { code, message } });

function failure(error: unknown): wire.Outcome {
  if (!(error instanceof KernelError)) return refusal(wire.CALL_FAILED, messageOf(error));
  const { code, message, data, position } = error;
  return { error: { code: wire.CALL_FAILED, message, data: { code, data, position } } };
}

async function perform(methods: Methods, name: string, params: unknown): Promise<wire.Outcome> {
  const method = Object.hasOwn(methods, name) ? methods[name] : undefined;
  if (!method) {
    const known = Object.keys(methods).sort().join(', ');
    const message = `there is no method ${JSON.stringify(name)}; choose from ${known}`;
    return refusal(wire.METHOD_NOT_FOUND, message);
  }
  if (!Array.isArray(params)) return refusal(wire.INVALID_PARAMS, 'params must be an array');
  try {
    return { result: (await method(...(params as unknown[]))) ?? null };
  } catch (error) {
    return failure(error);
  }
}

async function answer(methods: Methods, line: string): Promise<object | undefined> {
  let request: unknown;
  try {
    request = JSON.parse(line);
  } catch (error) {
    return { id: null, ...refusal(wire.PARSE_ERROR, `not JSON: ${messageOf(error)}`) };
  }
  const { id, method, params = [] } = Object(request) as Record<string, unknown>;
  if (typeof method !== 'string') {
    const message = 'a request must be one object, with a method';
    return { id: id ?? null, ...refusal(wire.INVALID_REQUEST, message) };
  }
  const outcome = await perform(methods, method, params);
  return id === undefined ? undefined : { id, ...outcome };
}

/** Gives a function that closes the connection once the requests so far have been answered. */
export function serveRequests(socket: Socket, methods: Methods): () => Promise<void> {
  const inFlight = new Set<Promise<void>>();
  // A caller that has gone loses only its answers.
  socket.on('error', () => undefined);
  wire.readLines(socket, (line) => {
    const answering = answer(methods, line)
      .then((message) => message && wire.writeMessage(socket, message))
      .catch((error: Error) => void socket.destroy(error))
      .finally(() => inFlight.delete(answering));
    inFlight.add(answering);
  });

  async function finish(): Promise<void> {
    await Promise.all(inFlight);
    socket.destroySoon();
  }
  socket.on('end', () => void finish());
  return finish;
}
