// A duplex stream of text frames over a message port, with a handshake and credit-based
// backpressure. Frames arrive in order, `onEnd` is called exactly once, and whatever cannot be
// delivered goes to `onError` with the reason.

const STREAM_VERSION = 1;
/** How many data frames the other end may send before it needs more credit. */
export const WINDOW_FRAMES = 1024;

// This type is taken from a method so that it is bivariant, which lets a DOM `MessageEvent`
// listener fit.
type Listener = { listen(event: { data: unknown }): void }['listen'];

/** What a stream needs of a DOM or Node `MessagePort`. */
export interface Port {
  postMessage(frame: unknown): void;
  onmessage?: Listener | null;
  addEventListener?(type: 'close' | 'messageerror', listener: () => void): void;
  close(): void;
}

export interface StreamEvents {
  onData: (text: string) => void;
  /** Reports a frame that was not delivered. The stream stays open. */
  onError: (reason: string) => void;
  /** Either end has closed the stream, or it has failed with `error`. */
  onEnd: (error?: string) => void;
}

export interface Stream {
  /** Sends a frame without blocking. If there is no credit, the frame waits its turn in memory. */
  send: (text: string) => void;
  /** Ends the stream once every frame sent so far has gone out. */
  close: () => void;
  /** Ends the stream at once, and tells the other end why. */
  abort: (reason: string) => void;
}

const isCount = (value: unknown): value is number =>
  Number.isSafeInteger(value) && (value as number) > 0;

export function openStream(port: Port, { onData, onError, onEnd }: StreamEvents): Stream {
  let state: 'open' | 'closing' | 'ended' = 'open';
  let greeted = false;
  let creditFrames = 0;
  let consumedFrames = 0;
  // Two stacks make a queue whose every step is constant time, however long the backlog.
  let newest: string[] = [];
  let oldest: string[] = [];

  function end(error?: string, lastFrame?: object): void {
    if (state === 'ended') return;
    state = 'ended';
    newest = [];
    oldest = [];
    if (lastFrame) port.postMessage(lastFrame);
    port.onmessage = null;
    port.close();
    onEnd(error);
  }

  function abort(reason: string): void {
    end(reason, { stream: 'error', reason });
  }

  function flush(): void {
    while (creditFrames > 0) {
      if (oldest.length === 0) [oldest, newest] = [newest.reverse(), oldest];
      const text = oldest.pop();
      if (text === undefined) break;
      creditFrames -= 1;
      port.postMessage(text);
    }
    if (state === 'closing' && oldest.length + newest.length === 0) {
      end(undefined, { stream: 'close' });
    }
  }

  function receiveData(text: string): void {
    if (!greeted) {
      onError('a data frame came before the handshake');
      return;
    }
    consumedFrames += 1;
    if (consumedFrames >= WINDOW_FRAMES / 2) {
      port.postMessage({ stream: 'credit', count: consumedFrames });
      consumedFrames = 0;
    }
    onData(text);
  }

  function receiveHello({ version, window }: Record<string, unknown>): void {
    if (greeted) {
      onError('a second handshake came');
    } else if (version !== STREAM_VERSION) {
      const theirs = typeof version === 'number' ? String(version) : 'unknown';
      abort(`stream versions differ: ${String(STREAM_VERSION)} and ${theirs}`);
    } else if (!isCount(window)) {
      abort("the handshake's window is not a positive integer");
    } else {
      greeted = true;
      creditFrames = window;
      flush();
    }
  }

  function receiveCredit({ count }: Record<string, unknown>): void {
    if (!greeted) {
      onError('credit came before the handshake');
    } else if (!isCount(count)) {
      onError("a credit frame's count is not a positive integer");
    } else {
      creditFrames += count;
      flush();
    }
  }

  port.onmessage = ({ data }) => {
    if (typeof data === 'string') {
      receiveData(data);
      return;
    }
    const frame = Object(data) as Record<string, unknown>;
    switch (frame.stream) {
      case 'hello':
        receiveHello(frame);
        break;
      case 'credit':
        receiveCredit(frame);
        break;
      case 'close':
        end();
        break;
      case 'error':
        end(typeof frame.reason === 'string' ? frame.reason : 'the other end failed');
        break;
      default:
        onError(
          typeof frame.stream === 'string'
            ? `unknown control frame ${JSON.stringify(frame.stream)}`
            : `not a stream frame: a value of type ${data === null ? 'null' : typeof data}`,
        );
    }
  };
  port.addEventListener?.('messageerror', () => {
    onError('a frame could not be deserialized');
  });
  port.addEventListener?.('close', () => {
    end('the port closed before the stream ended');
  });
  port.postMessage({ stream: 'hello', version: STREAM_VERSION, window: WINDOW_FRAMES });

  return {
    send(text) {
      if (state !== 'open') {
        onError('a frame was sent after the stream was closed');
        return;
      }
      newest.push(text);
      flush();
    },
    close() {
      if (state !== 'open') return;
      state = 'closing';
      flush();
    },
    abort,
  };
}
