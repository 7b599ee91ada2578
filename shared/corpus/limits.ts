// The limits on input.
// Each limit is far above real use, and keeps memory bounded on damaged or hostile input. docs/input.md states them.

/** One record, decompressed. A long novel is 3 MB. */
export const MAX_RECORD_BYTES = 32 * 2 ** 20;
export const MAX_NESTING = 64;
export const MAX_COLUMNS = 10_000;
export const MAX_CLASSES = 10_000;
/** The commonest values of a category column that get an index. */
export const MAX_CATEGORIES = 1000;
/** Characters in an id, author, label, category or given token. */
export const MAX_NAME_LENGTH = 4096;
/** Physics papers reach 5,000. */
export const MAX_AUTHORS_A_ROW = 10_000;
/** Cells in one batch: 256 MB of numbers. Only records that share few of their keys come near it. */
export const MAX_BATCH_CELLS = 2 ** 25;

/** Decompressed over compressed size. Text reaches 5, and dull logs 50. */
export const MAX_EXPANSION = 500;
/** Small files may expand as they like. */
export const EXPANSION_CHECKED_FROM = 64 * 2 ** 20;
/** The most that `zstd --long` writes, as in Reddit's dumps. */
export const MAX_ZSTD_WINDOW = 2 ** 31;
/** What cannot be streamed: a Parquet page, a column of an Arrow batch, or a file with an index that comes from a pipe. */
export const MAX_HELD_BYTES = 2 * 2 ** 30;
export const MAX_ARCHIVE_MEMBERS = 2_000_000;
/** Entries of a matrix that is not in document order, and so must be sorted in memory. */
export const MAX_SORTED_ENTRIES = 20_000_000;

/** Large enough to make a task's overhead small, and small enough to share a 20 MB file among threads. */
export const CHUNK_BYTES = 2 ** 21;
/** Keeps a chunk of very short lines from becoming a huge batch. */
export const CHUNK_ROWS = 16_384;
