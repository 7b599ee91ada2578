// The logical types of JSON values, from a Kafka Connect schema or a JSON Schema.
import { isFields } from '../columns.js';
import { type Convert, eachField, eachItem, logicalType, unchanged } from './logical-types.js';

const scaleIn = (parameters: unknown): unknown => (isFields(parameters) ? parameters.scale : undefined);

export function connectConverter(schema: unknown): Convert {
  if (!isFields(schema)) return unchanged;
  const logical = logicalType(schema.name, scaleIn(schema.parameters));
  if (logical) return logical;
  if (!Array.isArray(schema.fields)) return eachItem(connectConverter(schema.items));
  return eachField(schema.fields.filter(isFields).map((field) => [String(field.field), connectConverter(field)]));
}

/** Connect's converter puts a logical type's name in `title`. `open` has the references being followed. */
export function jsonSchemaConverter(schema: unknown, root = schema, open: string[] = []): Convert {
  if (!isFields(schema)) return unchanged;
  const { $ref, oneOf, anyOf, properties } = schema;
  const inner = (part: unknown): Convert => jsonSchemaConverter(part, root, open);
  if (typeof $ref === 'string') {
    if (!$ref.startsWith('#/') || open.includes($ref)) return unchanged;
    const path = $ref.split('/').slice(1);
    const target = path.reduce((at: unknown, key) => (isFields(at) ? at[key] : undefined), root);
    return jsonSchemaConverter(target, root, [...open, $ref]);
  }
  const logical =
    String(schema.title).includes('.') && logicalType(schema.title, scaleIn(schema['connect.parameters']));
  if (logical) return logical;
  const branches = oneOf ?? anyOf;
  if (Array.isArray(branches)) {
    const filled = branches.filter((branch) => branch?.type !== 'null');
    return filled.length === 1 ? inner(filled[0]) : unchanged;
  }
  if (!isFields(properties)) return eachItem(inner(schema.items));
  return eachField(Object.entries(properties).map(([name, part]) => [name, inner(part)]));
}
