// Values that both a vat and the test that drives it need.

export const range = (length) => Array.from({ length }, (_, index) => index);

/** Strings that some encoding on the way, or a careless key format, would change or confuse. */
export const awkwardStrings = [
  '',
  '\0',
  'a\0b',
  'a\0c',
  '\ud800',
  '\udbff',
  '\udc00',
  '\ufffd',
  'x\udfff\ud800y',
  '\ud83d\ude00',
  '\\ud800',
  '\ufeff',
  '\uffff',
  '\u2028\u2029',
  '\r\n\t\x7f',
  '"\\',
  '\u00e9',
  'e\u0301',
  '$0',
  '&0',
  '#undefined',
  '!',
  '|schemata',
  'o+d10/1:0',
  'ko1',
  '__proto__',
  '</script>',
];
