// Rounding of the numbers in a page.

const DIGITS = 4;

/** Enough digits to draw and to print, which keeps the page small. */
export function rounded(value: number): number {
  return Number.isInteger(value) ? value : Number(value.toPrecision(DIGITS));
}
