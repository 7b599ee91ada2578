// A Delta Lake table: the files that its log says are in it now.
import { InputError } from '../../errors.js';
import { ByteReader } from '../bytes/byte-reader.js';
import { heldWhole, type Stored } from '../bytes/stored.js';
import { damaged } from '../bytes/unreadable-file.js';
import { withBytes } from '../bytes/with-bytes.js';
import { cutRecords, lineEnd } from '../formats/cut.js';
import type { InputFile } from '../formats/input-file.js';
import { parseWholeJson } from '../formats/read-file.js';
import type { Tree } from './places.js';

interface FileAction {
  path: string;
  partitionValues?: Record<string, string | null>;
  deletionVector?: { pathOrInlineDv?: string; offset?: number };
}

interface Action {
  add?: FileAction;
  remove?: FileAction;
  metaData?: { configuration?: Record<string, string> };
  protocol?: { minReaderVersion?: number; readerFeatures?: string[] };
}

/** These change nothing for a reader of the files, or are refused where they are used. */
const HARMLESS = [
  'timestampNtz',
  'deletionVectors',
  'columnMapping',
  'vacuumProtocolCheck',
  'typeWidening',
  'variantType',
];
const LOG_FILE = /^_delta_log\/(\d{20})\.(?:(json)|checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet)$/;

function commitActions(file: Stored): AsyncGenerator<Action> {
  return withBytes(file, { bytesRead: 0 }, async function* (input) {
    for await (const { bytes } of cutRecords(input, file.path, lineEnd)) {
      const lines = Buffer.from(bytes).toString().split('\n');
      for (const line of lines.filter((each) => each.trim())) yield (parseWholeJson(line, file.path) ?? {}) as Action;
    }
  });
}

async function checkpointActions(file: Stored): Promise<Action[]> {
  const [{ parquetReadObjects }, { asyncBufferOf }, { parquetLibrary }] = await Promise.all([
    import('hyparquet'),
    import('../columnar/parquet.js'),
    import('../columnar/parquet-library.js'),
  ]);
  const { size = 0, range } = file;
  try {
    const whole = range ? { size, range } : await heldWhole(new ByteReader(file.open()), file.path, 'Parquet');
    const columns = ['add', 'metaData', 'protocol'];
    const { compressors } = parquetLibrary();
    return (await parquetReadObjects({ file: asyncBufferOf(whole), compressors, columns })) as Action[];
  } catch (error) {
    throw damaged(`read ${file.path} as Parquet`, error);
  }
}

/** The latest whole checkpoint's actions, and then those of each later commit. */
async function* actionsOf(tree: Tree, refuse: (fault: string) => Error): AsyncGenerator<Action> {
  const log = [...tree].flatMap(([name, file]) => {
    const [, version, json, parts = '1'] = LOG_FILE.exec(name) ?? [];
    return version ? { file, version: Number(version), isCommit: json !== undefined, parts: Number(parts) } : [];
  });
  log.sort((a, b) => a.version - b.version);
  const checkpoints = log.filter(({ isCommit }) => !isCommit);
  const partsOf = (one: (typeof log)[number]): typeof log =>
    checkpoints.filter(({ version, parts }) => version === one.version && parts === one.parts);
  const latest = checkpoints.findLast((one) => partsOf(one).length === one.parts);
  for (const { file } of latest ? partsOf(latest) : []) yield* await checkpointActions(file);
  let next = (latest?.version ?? -1) + 1;
  for (const { file, version } of log.filter((entry) => entry.isCommit && entry.version >= next)) {
    if (version !== next++) throw refuse(`whose log lacks version ${next - 1}`);
    yield* commitActions(file);
  }
  if (next === 0) throw refuse('whose log is empty');
}

const vectorOf = (file: FileAction | undefined): string =>
  `${file?.deletionVector?.pathOrInlineDv ?? ''}@${file?.deletionVector?.offset ?? ''}`;

function decoded(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

export async function listDelta(tree: Tree, folder: string, notes: string[]): Promise<InputFile[]> {
  const refuse = (fault: string): Error =>
    new InputError(`${folder} is a Delta table ${fault}. Write its rows as plain Parquet, and give that.`);
  const live = new Map<string, FileAction>();
  const state: Action = {};
  for await (const { add, remove, metaData, protocol } of actionsOf(tree, refuse)) {
    // One commit may add a file with a deletion vector, and remove it as it was before.
    if (remove && vectorOf(live.get(decoded(remove.path))) === vectorOf(remove)) live.delete(decoded(remove.path));
    if (add?.path) live.set(decoded(add.path), add);
    Object.assign(state, metaData && { metaData }, protocol && { protocol });
  }
  const unknown = state.protocol?.readerFeatures?.find((feature) => !HARMLESS.includes(feature));
  if (unknown || (state.protocol?.minReaderVersion ?? 1) > 3)
    throw refuse(`with ${unknown ?? 'a newer protocol'}, which is not read`);
  if ((state.metaData?.configuration?.['delta.columnMapping.mode'] ?? 'none') !== 'none')
    throw refuse('with column mapping, which is not read');
  notes.push(`${folder} is a Delta table: reading the ${live.size} files of its latest version.`);
  return [...live.keys()].sort().map((path) => {
    const [file, { partitionValues = {}, deletionVector }] = [tree.get(path), live.get(path) as FileAction];
    if (deletionVector) throw refuse('with deletion vectors, which are not read');
    if (!file) throw new InputError(`The log of the Delta table ${folder} names ${path}, which is not in that folder.`);
    return { ...file, constants: Object.keys(partitionValues ?? {}).length > 0 ? partitionValues : undefined };
  });
}
