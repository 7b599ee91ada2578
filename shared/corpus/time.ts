/** Milliseconds since 1970 in UTC, or NaN. */
export function parseTime(value: unknown, _format?: string): number {
  if (value instanceof Date) return value.getTime();
  const text = String(value).trim();
  return Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
}
