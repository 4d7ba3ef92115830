/** The text that stands for a thrown value in a frame, a log entry or another error's message. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
