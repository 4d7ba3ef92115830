// The package ships without types. This is the part of it that the driver uses.

declare module 'imurmurhash' {
  export default class MurmurHash3 {
    hash(text: string): this;
    result(): number;
  }
}
