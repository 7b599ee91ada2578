// The scoring server's OpenAPI document.
import { MAX_DOCUMENTS } from './request.js';

const text = { type: 'string' };
const shares = { type: 'array', items: { type: 'number' } };
const json = (name: string): object => ({ 'application/json': { schema: { $ref: `#/components/schemas/${name}` } } });
const refusal = (description: string): object => ({ description, content: json('Error') });

const schemas = {
  Document: {
    description: "A record with the training input's columns, or the standard ones. A string stands for its text.",
    type: ['object', 'string'],
    additionalProperties: true,
    properties: {
      id: { type: ['string', 'number'] },
      text,
      tokens: { type: 'array', items: text, description: 'In place of `text`; used as they are.' },
      author: { type: ['string', 'array'], items: text },
      time: { type: ['string', 'number'] },
    },
  },
  ScoreRequest: {
    type: 'object',
    required: ['documents'],
    additionalProperties: false,
    properties: {
      documents: { type: 'array', maxItems: MAX_DOCUMENTS, items: { $ref: '#/components/schemas/Document' } },
    },
  },
  Result: {
    description: 'A line of `varistream score`. A model may add fields.',
    type: 'object',
    required: ['id'],
    additionalProperties: true,
    properties: {
      id: { ...text, description: "The document's own, or else its number in the request, from 1." },
      topics: { ...shares, description: 'Topic models: shares that sum to 1.' },
      personas: shares,
      label: { ...text, description: 'Classifiers: the likeliest class.' },
      probabilities: { type: 'object', additionalProperties: { type: 'number' } },
      error: { ...text, description: 'Why this document could not be read. It then has no score.' },
    },
  },
  ScoreReply: {
    type: 'object',
    required: ['version', 'results'],
    properties: {
      version: { ...text, description: 'The checkpoint that scored every document of the request.' },
      results: { type: 'array', items: { $ref: '#/components/schemas/Result' } },
    },
  },
  Model: {
    description: 'As `varistream inspect --json`.',
    type: 'object',
    required: ['model', 'version', 'step', 'documents', 'tokens', 'kernels'],
    additionalProperties: true,
    properties: {
      ...{ model: text, version: text, kernels: text },
      ...{ step: { type: 'integer' }, documents: { type: 'number' }, tokens: { type: 'number' } },
      generations: {
        type: 'array',
        items: { type: 'integer' },
        description: 'Topic models, by topic: 0 for an empty slot, and one more whenever its meaning changes.',
      },
    },
  },
  Error: {
    type: 'object',
    required: ['error'],
    properties: { error: text, field: { ...text, description: 'The part of the body at fault.' } },
  },
};

function plain(operationId: string, summary: string, responses: Record<number, string>): object {
  const described = Object.entries(responses).map(([status, description]) => [status, { description }]);
  return { get: { operationId, summary, security: [], responses: Object.fromEntries(described) } };
}

export function openApiDocument(needsToken: boolean): object {
  const common = { 401: refusal('The token is missing or wrong.'), 503: refusal('There is no checkpoint yet.') };
  const score = {
    operationId: 'score',
    summary: 'Score documents: one result each, in order',
    requestBody: { required: true, content: json('ScoreRequest') },
    responses: {
      200: { description: 'The results.', content: json('ScoreReply') },
      400: refusal('The body is not valid.'),
      413: refusal('The body is too large, or holds too many documents.'),
      415: refusal('The body is compressed.'),
      429: refusal('The queue is full. Try again after Retry-After seconds.'),
      ...common,
    },
  };
  const model = {
    operationId: 'model',
    summary: 'Describe the served checkpoint',
    responses: { 200: { description: 'Its facts.', content: json('Model') }, ...common },
  };
  return {
    openapi: '3.1.0',
    info: { title: 'varistream scoring', version: '1' },
    security: needsToken ? [{ bearer: [] }] : [],
    paths: {
      '/v1/score': { post: score },
      '/v1/model': { get: model },
      '/openapi.json': plain('openapi', 'This document', { 200: 'OpenAPI 3.1.' }),
      '/healthz': plain('health', 'Liveness', { 200: 'Alive.', 503: 'Restart it.' }),
      '/readyz': plain('ready', 'Readiness', { 200: 'It can score.', 503: 'It cannot; the body says why.' }),
      '/metrics': plain('metrics', 'Prometheus metrics', { 200: 'In the text format.' }),
    },
    components: { schemas, securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } },
  };
}
