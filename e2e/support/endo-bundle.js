// Prints the `endoZipBase64` bundle of the module named on the command line. It is a program of
// its own because Endo's bundler locks down the process that loads it.

import '@endo/init';
import process from 'node:process';
import bundleSource from '@endo/bundle-source';

const bundle = await bundleSource(process.argv[2], {
  format: 'endoZipBase64',
  // Test vats import the repository's devDependencies.
  conditions: ['development'],
});
process.stdout.write(JSON.stringify(bundle));
