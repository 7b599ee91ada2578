// The shape of a JSON value: which keys it has, and of what type.

/** A line for each leaf, such as `[].words[].term string`. A null has no type to promise, so it gives only its path. */
export function shapeOf(value, path = '') {
  if (value === null) return [path];
  if (Array.isArray(value)) return [...new Set([path, ...value.flatMap((item) => shapeOf(item, `${path}[]`))])];
  if (typeof value !== 'object') return [path, `${path} ${typeof value}`];
  return [path, ...Object.entries(value).flatMap(([key, inner]) => shapeOf(inner, `${path}.${key}`))];
}

/** Without the paths that another line implies. */
export function briefShapeOf(value) {
  const lines = [...new Set(shapeOf(JSON.parse(JSON.stringify(value))))];
  return lines.filter((line) => line !== '' && !lines.some((other) => implies(other, line)));
}

/** Whether `line` goes on from `path`: it gives its type, or something inside it. */
export function implies(line, path) {
  return line.startsWith(path) && /^[ .[]/.test(line.slice(path.length));
}
