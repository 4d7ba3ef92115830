// The entry point of the offscreen document, in which the kernel runs.

import { isOffscreenDocument, runKernel } from '#browser-host/offscreen';
import { embedding } from './embedding.ts';

// If a user opened this page in a tab, it would start a second kernel, which would be the next to
// get the store's lock.
if (isOffscreenDocument()) runKernel(embedding);
else location.replace('panel.html');
