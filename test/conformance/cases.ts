// The table that every registered model joins. Each file in cases/ exports
// `cases: { name, model: { kind, ...options }, input?, inMemory?, records: () => object[] }[]`, with up to a
// thousand or so seeded records. `inMemory` marks a method that fits all its rows at once.
const files = import.meta.glob('./cases/*.ts', { eager: true });

export const cases = Object.values(files).flatMap((file) => file.cases);
