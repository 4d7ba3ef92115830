// Tells the user what is going on.

export function announce(activity: string): void {
  console.log(`==> ${activity}`);
}

/** An error's message, followed by its cause's unless it already quotes that. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const cause = error.cause instanceof Error ? error.cause.message : '';
  return error.message.includes(cause) ? error.message : `${error.message}: ${cause}`;
}
