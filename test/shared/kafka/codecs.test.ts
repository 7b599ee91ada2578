import { expect, test } from 'vitest';
import { decompress } from '#shared/kafka/codecs';

// Written by liblz4 and libzstd, through Python's lz4 and zstandard.
const LZ4_LINKED =
  'BCJNGEBAwBgBAADvb2F0cyBhbmQgcnllLCAOAP/////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////////aUGUsIG9hGwAAAA/+////////////////////////aVByeWUsIAAAAAA=';
const LZ4_CHECKSUMS = 'BCJNGHxAGAEAAAAAAADIGAAAAO9vYXRzIGFuZCByeWUsIA4A8lByeWUsICEcljoAAAAANy/ESw==';
const LZ4_STORED = 'BCJNGHBArQ4AAIBvYXRzIGFuZCByeWUsIGkM1CoAAAAA';
const ZSTD_LONG_WINDOW = 'KLUv/QCgtQAAcG9hdHMgYW5kIHJ5ZSwgAQBfEZFPJQ==';

test.each([
  ['lz4 with linked blocks', 3, [LZ4_LINKED], 5000],
  ['lz4 with checksums', 3, [LZ4_CHECKSUMS], 20],
  ['lz4 that did not shrink', 3, [LZ4_STORED], 1],
  ['lz4 in several frames', 3, [LZ4_CHECKSUMS, LZ4_STORED, LZ4_LINKED], 5021],
  ['zstd in several frames, with a window of 1 GB', 4, [ZSTD_LONG_WINDOW, ZSTD_LONG_WINDOW], 10_000],
])('%s is decoded', async (_, codec, frames, count) => {
  const plain = await decompress(codec, Buffer.concat(frames.map((frame) => Buffer.from(frame, 'base64'))));
  expect(plain.toString()).toBe('oats and rye, '.repeat(count));
});
