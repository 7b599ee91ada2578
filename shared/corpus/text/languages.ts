// The languages that have a stop list.
import { createRequire } from 'node:module';
import { InputError } from '../../errors.js';
import { quote } from '../reject.js';
import { ENGLISH_STOP_WORDS } from './english.js';
import { normalise } from './letters.js';
import { termOf } from './scripts.js';

/** ISO 639-1 code, name (which is also Snowball's), and the lists of the `stopword` package. */
const LANGUAGES = `en english; de german deu; fr french fra; es spanish spa; it italian ita; pt portuguese por porBr;
  nl dutch nld; ru russian rus; zh chinese zho; ja japanese jpn; th thai tha; ko korean kor; ar arabic ara; hi hindi hin;
  sv swedish swe; da danish dan; no norwegian nob; fi finnish fin; pl polish pol; cs czech ces; tr turkish tur;
  uk ukrainian ukr; el greek ell; he hebrew heb; fa persian fas; id indonesian ind; hu hungarian hun; ro romanian ron;
  af afrikaans afr; bg bulgarian bul; bn bengali ben; ca catalan cat; et estonian est; eu basque eus; ga irish gle;
  gl galician glg; gu gujarati guj; hr croatian hrv; hy armenian hye; la latin lat; lt lithuanian lit; lv latvian lav;
  mr marathi mar; ms malay msa; my burmese mya; sk slovak slk; sl slovene slv; sw swahili swa; tl tagalog tgl;
  ur urdu urd; vi vietnamese vie`
  .split(';')
  .map((entry) => entry.trim().split(' '))
  .map(([code, name, ...lists]) => ({ code, name, lists }));

export type Language = (typeof LANGUAGES)[number];

export const [ENGLISH] = LANGUAGES;
/** Those recognised unasked. Each further one would make a false match likelier. */
export const COMMON_LANGUAGES = LANGUAGES.filter(({ code }, i) => (i > 0 && i < 28) || code === 'vi');

/** Common function words that the package's shorter lists lack. */
const FURTHER: Record<string, string> = {
  es: `al algo algunos ante antes aquí así aunque cada como cómo cual cuando del desde donde durante él ella ellas ellos
    entre era eran es esa esas ese eso esos esta está están estas este esto estos fue fueron ha había han hasta hay hemos le
    les lo más me mi mientras mismo muy ni no nos nosotros nuestra nuestras nuestro nuestros otra otras otro otros pero
    porque puede pueden qué quien se sea según ser será si sí sido sin sino sobre solo sólo son su sus también tan tanto te
    tiene tienen toda todas todo todos tras tu un una unas unos ya yo`,
  fr: `afin ainsi après au aussi autre autres aux avait avaient avons bien celle celles celui cet cette chez dont elle elles
    encore entre est étaient était été être fait ils leur leurs lors lui mais même ne nos notre nous on ont pas peut plus qu
    sans se selon sera ses soit sommes sont sous sur tous tout toute toutes très un une vers vos votre vous`,
  zh: `我们 你们 他们 她们 它们 这个 那个 这些 那些 这样 一个 一些 没有 可以 因为 所以 但是 而且 如果 已经 还是 或者 以及
    对于 关于 通过 什么 自己 就是 不是 其中 之 其 及 被 将 等 中 个 也 都 很 又 并 于 为 以 所 该 此 们 
    是在 也在 都是 也是 的是 这是 这种 不能 不会 為了 为了 由于 根据 以上 目前 這 個 們 為 與`,
  ja: `です ます でした ました ません ない なる なり いる いま ある あり する した して され れる られ られる これ それ あれ
    この その あの ここ そこ こと もの ため よう から まで より など って てい ている では には とは でも ので のは まし
    しま たち とても について における による により ってい られた だっ でき できる ませ でし そして しかし また 私`,
  ko: '있는 있다 있고 있을 없는 없다 하는 한다 했다 하고 하며 되는 된다 됐다 대한 대해 위한 위해 통해 따라 수 할 한 될 된 중 더 또는 말했다 밝혔다 이다',
  vi: 'trong ngoài giữa một các những này đó ấy kia tôi bạn họ chúng ta mình nó về đến hay hoặc còn hơn cùng ở thế nào đây vẫn luôn bằng',
  ar: 'في من على إلى عن مع هذا هذه ذلك تلك التي الذي الذين أن إن كان كانت قد لقد ما لا لم لن هو هي هم نحن كما أو ثم بين بعد قبل كل أيضا وفي ومن وقد',
  ru: 'был была были было быть будет для его её ее или их как который которая которые при также того только уже это этого этой этом',
};

export function languageNamed(name: string): Language {
  const wanted = name.toLowerCase();
  const found = LANGUAGES.find((language) => [language.code, language.name, ...language.lists].includes(wanted));
  if (found) return found;
  throw new InputError(
    `There is no stop list for --language ${quote(name)}. Use none, --stop-words FILE, or ${LANGUAGES.map(
      ({ code }) => code,
    )
      .sort()
      .join(', ')}.`,
  );
}

/** What a classifier keeps, since it turns a text's sense. */
export const NEGATIONS = new Set(
  `not no never nor neither none nothing nobody nowhere without nicht kein keine keinen keiner keinem nie niemals nichts
  ohne ne pas jamais rien aucun aucune sans ni nunca nada sin ningún ninguna tampoco non mai niente senza não nem sem
  niet geen nooit zonder не нет ни никогда без 不 没 没有 不是 不能 不会 ない ません ませ ไม่ 안 못 없다 없는 لا لم لن ليس नहीं
  inte ikke aldrig ei değil yok hiç δεν όχι לא tidak bukan nu không chưa`.split(/\s+/),
);

export function stopWordsOf({ code, lists }: Language): string[] {
  if (code === 'en') return ENGLISH_STOP_WORDS;
  const published: Record<string, string[]> = createRequire(import.meta.url)('stopword');
  return [...lists.flatMap((list) => published[list]), ...(FURTHER[code]?.split(/\s+/) ?? [])].map((word) =>
    termOf(normalise(word), false),
  );
}
