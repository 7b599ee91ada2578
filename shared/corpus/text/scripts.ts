// What Turkish, Korean, Arabic and Hebrew need so that one word is one term.
import { foldCase, trimWord } from './letters.js';

/** Arabic's and Hebrew's vowel marks, which most writers leave out. */
const VOWEL_MARKS = /[\u064b-\u065f\u0670\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7]/g;
/** The hamza on an alef is as often left out as written. */
const ALEFS = /[\u0622\u0623\u0625\u0671]/g;

/** Korean particles, longest first, by the syllable that they follow: one that ends in a consonant, a vowel, or either. */
const PARTICLES = Object.entries({
  closed: '으로부터 으로서 으로써 으로는 으로도 이라고 이라는 으로 과의 과는 이나 은 이 을 과',
  open: '로부터 로서 로써 로는 라고 라는 와의 와는 는 가 를 와 로',
  either: '에서는 에서도 에서의 에게는 에게서 입니다 에서 에게 에는 에도 까지 부터 처럼 보다 마다 한테 께서 의 에',
})
  .flatMap(([after, list]) => list.split(' ').map((particle) => ({ particle, after })))
  .sort((a, b) => b.particle.length - a.particle.length);
/** After a single syllable the others are more often part of the word, as in 국가, 회의 and 도로. */
const AFTER_ONE_SYLLABLE = /^(?:[을를은는에]|..+)$/;
/** Common nouns whose last syllable only looks like a particle. */
const WHOLE_NOUN =
  /(?:주의|회의|협의|합의|논의|어린이|고양이|원숭이|호랑이|어린아이|젊은이|평가|국가|작가|휴가|투자가|정치가|고속도로|스스로)$/;
const [FIRST_SYLLABLE, SYLLABLES, FINALS, FINAL_RIEUL] = [0xac00, 11_172, 28, 8];

function withoutParticle(word: string): string {
  if (WHOLE_NOUN.test(word)) return word;
  for (const { particle, after } of PARTICLES) {
    if (word.length <= particle.length || !word.endsWith(particle)) continue;
    const stem = word.slice(0, -particle.length);
    const syllable = stem.charCodeAt(stem.length - 1) - FIRST_SYLLABLE;
    if (syllable < 0 || syllable >= SYLLABLES) return stem;
    if (stem.length === 1 && !AFTER_ONE_SYLLABLE.test(particle)) continue;
    const final = syllable % FINALS;
    const isOpen = final === 0 || (final === FINAL_RIEUL && particle[0] === '로');
    if (after === 'either' || isOpen === (after === 'open')) return stem;
  }
  return word;
}

/** A normalised word as a term. Turkish has a dotless ı for I, and writes a name's endings after an apostrophe. */
export function termOf(word: string, isTurkish: boolean): string {
  const folded = trimWord(foldCase(isTurkish ? word.replace(/'.*/, '').replaceAll('I', 'ı') : word));
  if (!/[\u0591-\u06ff\uac00-\ud7a3]/.test(folded)) return folded;
  return withoutParticle(folded.replace(VOWEL_MARKS, '').replace(ALEFS, '\u0627'));
}
