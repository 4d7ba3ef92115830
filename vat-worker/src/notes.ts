// Under `TRACK_TURNS`, Endo notes on an error the send that led to it, as a second error with the
// sender's stack. SES shows such notes only on its own console, so they are kept here for the log.

/** A heading, such as `Thrown from:`, and the error that it introduces. */
type Note = [heading: string, error: Error];

const notes = new WeakMap<object, Note[]>();

export const notesOn = (error: Error): Note[] => notes.get(error) ?? [];

/** An `assert` that works as the given one does, and remembers each note that names an error. */
export function recordNotes(base: typeof assert): typeof assert {
  const noteOf = new WeakMap<object, Note>();
  const recording: Pick<typeof assert, 'details' | 'note'> = {
    details(template, ...values: unknown[]) {
      const details = base.details(template, ...values);
      const [first] = values;
      if (first instanceof Error) noteOf.set(details, [template[0]?.trim() ?? '', first]);
      return details;
    },
    note(error, details) {
      base.note(error, details);
      const note = typeof details === 'string' ? undefined : noteOf.get(details);
      if (note && note[1] !== error.cause) notes.set(error, [...notesOn(error), note]);
    },
  };
  return harden(Object.assign(base.bind(undefined), base, recording));
}
