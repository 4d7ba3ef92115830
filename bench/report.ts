// Takes samples, and prints each figure as its median with the least and the most.

export type Samples = number[];

export function median(samples: Samples): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

export const figure = (value: number) =>
  value.toLocaleString('en', { maximumSignificantDigits: 3 });

export function spread(samples: Samples): string {
  if (samples.length === 1) return figure(median(samples));
  const [least, most] = [Math.min(...samples), Math.max(...samples)];
  return `${figure(median(samples))} (${figure(least)} to ${figure(most)})`;
}

/** The subjects take turns, so that a slow spell of the machine falls on all of them. */
export async function inTurns<Subject>(
  subjects: Subject[],
  rounds: number,
  measure: (subject: Subject) => Promise<number>,
): Promise<Samples[]> {
  const samples = subjects.map((): Samples => []);
  for (let round = 0; round < rounds; round += 1) {
    for (const [index, subject] of subjects.entries()) samples[index]?.push(await measure(subject));
  }
  return samples;
}

export async function repeat(rounds: number, measure: () => Promise<number>): Promise<Samples> {
  return (await inTurns([0], rounds, measure)).flat();
}

/** Rows are printed as they come, in Markdown. */
export function row(...cells: string[]): void {
  console.log(`| ${cells.join(' | ')} |`);
}

export function table(title: string, ...headings: string[]): void {
  console.log(`\n## ${title}\n`);
  row(...headings);
  row(...headings.map(() => '---'));
}
