// Numbers and missing values as people write them.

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

/** `1,234` and `1.234`: a thousand and more, or one and a bit. */
const EITHER_WAY = /^[1-9]\d{0,2}[.,]\d{3}$/;
const WITH_POINT = /^(?:\d*|\d{1,3}(?:[,\s'’]\d{3})+|\d{1,2}(?:,\d\d)+,\d{3})(?:\.\d+)?(?:e[+-]?\d+)?$/i;
const WITH_COMMA = /^(?:\d*|\d{1,3}(?:[.\s'’]\d{3})+)(?:,\d+)?(?:e[+-]?\d+)?$/i;
const MAX_NUMBER_LENGTH = 60;
/** A sign, a currency, accountants' brackets and a percent sign, around digits. */
const DRESSED = /^(\(?)([-+−]?)[$€£¥]?\s?([-−]?)([\d.,](?:[\d.,\s'’]{0,40}\d)?(?:e[+-]?\d+)?)\s?([$€£¥%]?)(\)?)$/i;

/** Also takes full-width digits, and a minus sign at the end. */
function undress(cell: string): string[] {
  if (cell.length > MAX_NUMBER_LENGTH || !/[\d０-９]/.test(cell)) return [];
  return (
    DRESSED.exec(
      cell
        .normalize('NFKC')
        .trim()
        .replace(/^([\d.,]+)-$/, '-$1'),
    ) ?? []
  );
}

/** The decimal mark that a cell shows, if it shows one. */
export function decimalMarkOf(cell: string): 'point' | 'comma' | 'either' | undefined {
  const digits = undress(cell).at(4);
  if (digits === undefined) return undefined;
  if (EITHER_WAY.test(digits)) return 'either';
  const [isPoint, isComma] = [WITH_POINT.test(digits), WITH_COMMA.test(digits)];
  return isPoint === isComma ? undefined : isPoint ? 'point' : 'comma';
}

/** A number as a spreadsheet shows it, such as `1.234,50 €` or `12%`. NaN for anything else. */
export function parseShownNumber(cell: string, mark: 'point' | 'comma'): number {
  const [, open, sign, innerSign, digits, unit, close] = undress(cell);
  if (digits === undefined || open.length !== close.length) return Number.NaN;
  if (!(mark === 'point' ? WITH_POINT : WITH_COMMA).test(digits)) return Number.NaN;
  const plain = digits.replace(mark === 'point' ? /[,\s'’]/g : /[.\s'’]/g, '').replace(',', '.');
  const value = parseNumber(unit === '%' ? `${plain}e-2` : plain);
  return open || innerSign || /[-−]/.test(sign) ? -value : value;
}
