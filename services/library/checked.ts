// Types that let the compiler check the settings in a call to `train`, as far as it can see them. A misspelt name or
// choice fails to compile. A plain `string`, or a record that was read from a file, is left to the check at run time.
import type { ModelSettings } from './settings.js';

/**
 * `Given` if it could be a `Wanted`; otherwise a type that the compiler's message then shows. Such types are objects: a
 * second literal would make the whole section `never`, and the message would blame all of its keys.
 */
type Fitting<Given, Wanted> = unknown extends Given
  ? unknown
  : [NonNullable<Given>] extends [never]
    ? Given
    : [NonNullable<Given> & Wanted] extends [never]
      ? { expected: Wanted }
      : Given;

type Each<Given, Known> = {
  [Key in keyof Known]?: Key extends keyof Given ? Fitting<Given[Key], Known[Key]> : Known[Key];
} & {
  [Key in keyof Given as Key extends keyof Known ? never : string extends Key ? never : Key]: { noSuchSetting: Key };
};

/** A value of a generic type shows none of its keys, and fits this. */
type Opaque<Known> = { [Key in keyof Known]?: never };

export type Checked<Given, Known> = (Given & Each<Given, Known>) | Opaque<Known>;

type Kind = ModelSettings['kind'];
type KeyOfAny<Union> = Union extends unknown ? keyof Union : never;
type ValueInAny<Union, Key> = Union extends unknown ? (Key extends keyof Union ? Union[Key] : never) : never;
type Merged<Union> = { [Key in KeyOfAny<Union>]: ValueInAny<Union, Key> };

/** Of one model if the kind is known, or else of any. */
type SettingsOf<Name> = [Name] extends [Kind] ? Merged<Extract<ModelSettings, { kind: Name }>> : Merged<ModelSettings>;

export type CheckedModel<Given> = Given &
  (Given extends { kind: infer Name } ? Each<Given, SettingsOf<Name>> : Fitting<Given, Kind>);
