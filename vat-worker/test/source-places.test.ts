import path from 'node:path';
import { expect, it } from 'vitest';
import { bundleVat } from '#bundler';
import { folderWith } from '../../sdk/test/folder.ts';
import { data, message, startVat } from './harness.ts';

const SOURCES = {
  'vat.js': `import { Far } from '@endo/far';
import { fail } from './my lib/fäil #1.ts';
export const buildRootObject = () => Far('root', {
  go() {
    return ['import(', '-->', '<!--', 'eval(']
      .concat(fail(1))
      .at(0);
  },
  show: () => console.log(Error('shown').stack),
});`,
  'my lib/fäil #1.ts': `interface Unseen {
  count: number;
}

export function fail(count: Unseen['count']): never {
  throw Error(\`failed \${count}\`);
}`,
};

const bundleSources = async () => bundleVat(path.join(await folderWith(SOURCES), 'vat.js'));

async function logOf(vat: Awaited<ReturnType<typeof startVat>>, method: string) {
  const { logs } = await vat.deliver(message(data([method, []]), `p-${String(method.length)}`));
  return logs?.[0]?.[1];
}

it('names the source file, line and column of each frame', async () => {
  const vat = await startVat(await bundleSources());
  expect(await logOf(vat, 'go')).toMatch(
    /^Sent Error: failed 1\n +at fail \(my lib\/fäil #1\.ts:6:9\)\n +at .*go \(vat\.js:6:15\)$/,
  );
  expect(await logOf(vat, 'show')).toContain('(vat.js:9:27)');
});

it.each([undefined, { sources: 1 }, { sources: [{}], mappings: ';;AAAA,!\0;'.repeat(9) }])(
  'names places in the bundle when its source map is %j',
  async (sourceMap) => {
    const vat = await startVat({ ...(await bundleSources()), sourceMap });
    expect(await logOf(vat, 'go')).toMatch(/at fail \(bundle\.js:\d+:\d+\)/);
  },
);
