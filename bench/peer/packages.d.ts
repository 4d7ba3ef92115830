// The little of the peer's packages that is used here. They are installed only for the benchmark,
// so the type checker cannot read their own declarations.

declare module '@metamask/logger' {
  export class Logger {
    constructor(options: { transports: [] });
  }
}

declare module '@metamask/streams/browser' {
  type Post = (message: unknown, transfer: Transferable[]) => void;
  export function initializeMessageChannel(post: Post): Promise<MessagePort>;
  export const MessagePortDuplexStream: { make(port: MessagePort): Promise<unknown> };
}

declare module '@metamask/kernel-browser-runtime' {
  interface Service {
    make(...args: unknown[]): { start(): Promise<void> };
  }
  export const VatWorkerClient: Service;
  export const VatWorkerServer: Service;
  export function makeIframeVatWorker(options: object): unknown;
}

declare module '@metamask/kernel-store/sqlite/wasm' {
  export function makeSQLKernelDatabase(options: object): Promise<unknown>;
}

declare module '@metamask/ocap-kernel' {
  export class Kernel {
    static make(...args: unknown[]): Promise<Kernel>;
    launchSubcluster(config: unknown): Promise<{ slots: [string] }>;
    queueMessage(kref: string, method: string, args: unknown[]): Promise<unknown>;
  }
}
