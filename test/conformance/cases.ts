// The table that every registered model joins. Each file in cases/ exports
// `cases: { name, model: { kind, ...options }, input?, records: () => object[] }[]`, with a thousand or so seeded records.
const files = import.meta.glob('./cases/*.ts', { eager: true });

export const cases = Object.values(files).flatMap((file) => file.cases);
