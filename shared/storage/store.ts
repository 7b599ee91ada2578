// A store: objects by key, with conditional writes. It is a directory or an S3 prefix.

export interface StoredObject {
  bytes: Uint8Array;
  /** Changes whenever the bytes do. */
  version: string;
}

export interface Listed {
  key: string;
  bytes: number;
  modifiedMs: number;
}

/** Objects under one location, a directory or `s3://bucket/prefix`. Keys are relative, with `/` between parts. */
export interface Store {
  readonly location: string;
  /** The bytes may lie in memory that `allocate` gave. */
  get(key: string, allocate?: (bytes: number) => Uint8Array): Promise<StoredObject | undefined>;
  /** Durable on return, and never seen half written. */
  put(key: string, bytes: Uint8Array): Promise<void>;
  /**
   * Writes only if the object is at `version` (undefined: only if there is none). Returns the new version, or
   * undefined if another writer won. The bytes must be unique to this write, so that a lost reply can be resolved:
   * a repeated call succeeds while its bytes are there.
   */
  putIf(key: string, bytes: Uint8Array, version: string | undefined): Promise<string | undefined>;
  /** Every object whose key starts with `prefix`, in key order. */
  list(prefix: string): Promise<Listed[]>;
  /** Missing keys are no error. */
  remove(keys: string[]): Promise<void>;
  /**
   * Where folders exist: clears the empty ones under `prefix` (ending in `/`), which a killed writer leaves and no listing shows.
   * It gets in the way of other writers there.
   */
  sweep?(prefix: string): Promise<void>;
  /** Fails with the cure unless the location can be written and honours conditional writes. */
  checkWritable(): Promise<void>;
  close(): void;
}
