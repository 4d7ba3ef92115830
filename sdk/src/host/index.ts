// The entry point of the host runtime, `#host`, for code that embeds the kernel.

export type { Embedding, EmbeddingHost } from './embedding.ts';
