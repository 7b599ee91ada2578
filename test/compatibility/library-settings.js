// The library's types for settings, as text. They are derived from the job's schema and written out, so that a user's
// editor shows each setting's meaning and default, and a user's compiler never meets the schema library's own types.
import { jobJsonSchema } from '#shared/config/load';
import { findModel } from '#shared/models/registry';

export const SETTINGS_FILE = new URL('../../services/library/settings.ts', import.meta.url);

function typeOf({ type, enum: choices, const: only, anyOf, items, additionalProperties }) {
  if (anyOf) return anyOf.map(typeOf).join(' | ');
  if (choices || only) return (choices ?? [only]).map((choice) => `'${choice}'`).join(' | ');
  if (type === 'object') return `Record<string, ${typeOf(additionalProperties)}>`;
  return type === 'array' ? `${typeOf(items)}[]` : type.replace('integer', 'number');
}

function fieldOf([key, property]) {
  if (key === 'kind') return `kind: ${typeOf(property)};`;
  const { description, default: fallback } = property;
  const meaning = `${description.replace(/^[a-z]/, (first) => first.toUpperCase())}.`;
  const facts = fallback === undefined ? meaning : `${meaning} Default: ${JSON.stringify(fallback)}.`;
  return `/** ${facts} */\n${key}?: ${typeOf(property)};`;
}

function interfaceOf(name, summary, { properties }) {
  const fields = Object.entries(properties).sort(([a], [b]) => Number(b === 'kind') - Number(a === 'kind'));
  return `/** ${summary} */\nexport interface ${name} {\n${fields.map(fieldOf).join('\n')}\n}`;
}

/** Not yet formatted. */
export function librarySettings() {
  const { model, input, training, checkpoint } = jobJsonSchema().properties;
  const { location: _, ...checkpointing } = checkpoint.properties;
  const models = model.anyOf.map((schema) => {
    const kind = schema.properties.kind.const;
    const name = `${kind.replace(/(?:^|-)(\w)/g, (_, first) => first.toUpperCase())}Settings`;
    return { name, text: interfaceOf(name, `\`${kind}\`: ${findModel(kind).summary}.`, schema) };
  });
  const parts = [
    "// The library's settings. test/compatibility/refresh.js writes this file from the job's schema: do not edit it.",
    `/** A model's kind with its options, such as \`{ kind: 'dapper', topics: 50, personas: 10 }\`. */
    export type ModelSettings = ${models.map(({ name }) => name).join(' | ')};`,
    interfaceOf('InputSettings', "How rows are read, such as `{ textColumn: 'body', language: 'de' }`.", input),
    interfaceOf('TrainingSettings', 'How training runs, such as `{ passes: 5, seed: 2 }`.', training),
    interfaceOf('CheckpointSettings', 'How checkpoints are kept, such as `{ everySeconds: 10, keep: 5 }`.', {
      properties: checkpointing,
    }),
    ...models.map(({ text }) => text),
  ];
  return `${parts.join('\n\n')}\n`;
}
