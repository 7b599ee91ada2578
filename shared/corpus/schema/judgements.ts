// Judgements that name two sides and an outcome (`model_a, model_b, winner`), and ties.
import { type Fields, isBlank, lookUp, plainName } from '../columns.js';
import { quote, Unreadable } from '../reject.js';
import type { Sample } from './sample.js';

export interface JudgementColumns {
  /** The columns of the two items, where the winner's column says which won. */
  sides?: [string, string];
  /** True in the rows that are ties. */
  tie?: string;
}

const STEMS = ['model', 'player', 'team', 'item', 'option', 'system', 'candidate', ''];
/** Best first, as `plainName` writes them. */
const SIDES = [
  ...STEMS.flatMap((stem) => [`${stem}a ${stem}b`, `${stem}1 ${stem}2`]),
  ...['left right', 'home away', 'hometeam awayteam', 'white black', 'first second'],
].map((pair) => pair.split(' '));
const TIES = ['draw', 'tie', 'isdraw', 'istie', 'tied', 'winnertie'];

export const JUDGEMENT_NAMES = [...SIDES.flat(), ...TIES, ...SIDES.flat().map((side) => `winner${side}`)];

export function findJudgementColumns(sample: Sample, hasLoser: boolean): JudgementColumns {
  const named = (plain: string): string | undefined => [...sample.names.keys()].find((key) => plainName(key) === plain);
  const sides = hasLoser ? undefined : SIDES.map((pair) => pair.map(named)).find((pair) => pair.every(Boolean));
  const tie = TIES.map(named).find(Boolean);
  return { ...(sides && { sides: sides as [string, string] }), ...(tie && { tie }) };
}

/** A column of ones and zeros for one side, such as `winner_model_a`. */
export const flagOf = (side: string): string => `winner_${side}`;

export function isTrue(record: Fields, column: string | undefined): boolean {
  const value = column === undefined ? undefined : lookUp(record, column);
  if (isBlank(value) || /^(?:0|0\.0|false|f|no|n|na|nan|null)$/i.test(String(value).trim())) return false;
  if (/^(?:1|1\.0|true|t|yes|y|x|draw|tie)$/i.test(String(value).trim())) return true;
  throw new Unreadable('malformed', `${quote(value)} in column ${quote(column)} is neither true nor false`);
}

/** The side, 0 or 1, that an outcome names by its item, its column or its letter. */
export function sideOf(outcome: string, items: string[], sides: string[]): number | 'tie' {
  if (items.includes(outcome)) return items.indexOf(outcome);
  const plain = plainName(outcome);
  const names = sides.map(plainName);
  const side = names.findIndex((name) => [name, name.replace(/team$/, ''), /[ab12]$/.exec(name)?.[0]].includes(plain));
  if (side >= 0) return side;
  if (/^(?:tie|draw|both|neither|equal)/.test(plain)) return 'tie';
  const choices = `${quote(sides[0])}, ${quote(sides[1])}, one of the two items, or "tie"`;
  throw new Unreadable('missing-item', `the winner ${quote(outcome)} is not ${choices}`);
}
