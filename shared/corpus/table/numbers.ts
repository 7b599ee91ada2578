const MISSING = [
  '',
  'NA',
  'N/A',
  'n/a',
  'na',
  '#N/A',
  '<NA>',
  'NaN',
  'nan',
  'NAN',
  'NaT',
  'null',
  'NULL',
  'None',
  '\\N',
  '?',
  '.',
];

export function missingMarkers(further: string[] = []): Set<string> {
  return new Set([...MISSING, ...further]);
}

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const INFINITE = /^([+-]?)(?:inf|Inf|[iI]nfinity|∞)$/;

/** NaN unless the text is a decimal number or an infinity. `Number` alone would take '' and '0x1F' too. */
export function parseNumber(text: string): number {
  if (DECIMAL.test(text)) return Number(text);
  const infinite = INFINITE.exec(text);
  return infinite ? Number(`${infinite[1]}Infinity`) : Number.NaN;
}
