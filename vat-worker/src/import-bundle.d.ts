// The package ships without types. This is the part of it that the worker uses.

declare module '@endo/import-bundle' {
  export function importBundle(bundle: object, options: { endowments: object }): Promise<unknown>;
}
