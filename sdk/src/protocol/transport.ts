// What the kernel needs of a network: authenticated, private, ordered pipes of whole frames.
// A pipe may end at any moment and lose what was under way. The kernel dials again and resumes,
// even in the middle of a large message, so a transport never repeats or stores anything.

import type { TransportSettings, TransportState } from './generated/kernel.ts';

export interface Pipe {
  /** The id of the peer at the other end, as the handshake proved it. */
  readonly peerId: string;
  /**
   * Resolves once the pipe can take another frame, and rejects if it has ended. The next call waits
   * for this one. The side that was dialled sends first.
   */
  send(frame: Uint8Array): Promise<void>;
  /**
   * Resolves to the next frame, or to `undefined` after an orderly end. Rejects if the pipe broke,
   * or if a frame is announced that is longer than `maxFrameBytes`. The next call waits for this
   * one, and frames that are not asked for make the sender wait.
   */
  receive(): Promise<Uint8Array | undefined>;
  /**
   * Ends the pipe at once, for both sides, and settles any `send` or `receive`. It does nothing if
   * the pipe has already ended.
   */
  close(): void;
}

export interface TransportEvents {
  /** Another peer has opened a pipe. */
  onPipe(pipe: Pipe): void;
  /**
   * Reports the transport's whole state, once before the start resolves and then at each change.
   */
  onState(state: TransportState): void;
}

export interface Transport {
  /**
   * Opens a new pipe by any of these multiaddrs, which all end in `/p2p/<peerId>`, and dials no other
   * address. Makes one attempt. `signal` aborts when the kernel has waited long enough.
   */
  dial(peerId: string, addresses: string[], signal: AbortSignal): Promise<Pipe>;
  /** Ends every pipe and frees the ports. No event follows. The next start waits for this. */
  stop(): Promise<void>;
}

/**
 * Starts a transport, and rejects if it cannot listen where it is told to. The start does not wait
 * for relays. The transport keeps a reservation on each, and dials one that is down again, with
 * backoff and jitter.
 */
export type StartTransport = (
  settings: TransportSettings,
  events: TransportEvents,
) => Promise<Transport>;
