// The message patterns, by group and name. Each is a script for Alice and the value it must return;
// `bob` and `carol` add methods to those of player.js. To run one, launch vats/patterns.js three
// times and send Alice `play(name)`. No order but E-order is relied on, so the vats can be anywhere.

import { bursts } from './bursts.js';
import { data } from './data.js';
import { ordering } from './ordering.js';
import { pipelining } from './pipelining.js';
import { promises } from './promises.js';
import { references } from './references.js';
import { rejections } from './rejections.js';

export const patternGroups = {
  data,
  references,
  pipelining,
  promises,
  rejections,
  ordering,
  bursts,
};
