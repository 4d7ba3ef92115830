// Reads the cluster file's `environment`, in the way that Endo's own modules do.

export {
  environmentOptionsListHas,
  getEnvironmentOption,
  getEnvironmentOptionsList,
} from '@endo/env-options';
