// The user's file of stop words and stop phrases.
import { readWordList } from '../bytes/word-list.js';
import { type TokeniserSettings, Words } from './words.js';

/** A file of one line with more words than this is a list, not a phrase. */
const MAX_LONE_PHRASE = 6;

/** The words as that tokeniser writes them. The first version knows no phrases, and stops each of their words. */
export async function readStopList(
  path: string,
  settings: TokeniserSettings,
): Promise<{ words: string[]; phrases?: string[] }> {
  const lines = await readWordList(path, '--stop-words');
  const tokeniser = new Words({ ...settings, stopWords: [], stopPhrases: [], minLength: 1, keepNumbers: true });
  if (tokeniser.version === 1) return { words: lines.flatMap((line) => tokeniser.ofText(line.replace(/^#.*/, ''))) };
  // A hashtag alone on its line is no comment.
  const entries = lines
    .filter((line) => !line.startsWith('#') || /^#[^\s#]+\s*$/.test(line))
    .flatMap((line) => line.split(/[,;\t]/))
    .map((entry) => entry.trim().normalize())
    .filter(Boolean);
  const [words, phrases]: string[][] = [[], []];
  for (const entry of entries) {
    const own = tokeniser.ofText(entry);
    if (own.length > 1 && (entries.length > 1 || own.length <= MAX_LONE_PHRASE)) phrases.push(entry);
    else for (const word of own) words.push(word);
  }
  return { words, phrases };
}
