// Small exports, in the manner of the programs that write them. Their names and texts are made up.

const mail = (headers, body) => `From: ${headers.join('\n')}\n\n${body}\n`;

export const MESSAGES = [
  mail(
    [
      '=?utf-8?q?Zo=C3=AB?= <z@example.org>',
      'Date: Fri, 1 Mar 2024 10:00:00 +0100',
      'Subject: Re: [farm] Harvest',
      'Content-Type: text/plain; charset=utf-8',
      'Content-Transfer-Encoding: base64',
    ],
    Buffer.from('Café oats\n\nOn Monday, Bo\n<b@example.org> wrote:\n> quoted\n\nrye\n-- \nSignature').toString(
      'base64',
    ),
  ),
  mail(
    ['b@example.org', 'Date: Sat, 2 Mar 2024 10:00:00 +0000', 'Content-Type: multipart/mixed; boundary=b'],
    `--b\nContent-Type: text/plain; charset=iso-8859-1\nContent-Transfer-Encoding: quoted-printable\n\nBar=\nley =E9clair
From wheat\n-----Original Message-----\nearlier\n--b\nContent-Type: application/pdf\n\nattached\n--b--`,
  ),
];
export const MBOX = MESSAGES.map((message) => `From MAILER-DAEMON Fri Mar  1 09:00:00 2024\n${message}\n`).join('');

const page = (title, space, text, more = '') =>
  `<page><title>${title}</title><ns>${space}</ns>${more}<revision><timestamp>2010-01-01T00:00:00Z</timestamp>
  <contributor><username>Ana</username></contributor><text>${text}</text></revision></page>\n`;
const ARTICLE = `{{Infobox|a={{b}}}}'''Oats''' [[Secale|rye]] [[barley]]&lt;ref name=a&gt;cited&lt;/ref&gt;&lt;ref name=a/&gt;
[[File:a.jpg|thumb|[[shown]]]]\n{| class=table\n|cell\n|}\n[[Category:Grain]]\n== References ==\nbooks`;

/** Each has one document: "oats rye barley", from 2010. */
export const TEXT_EXPORTS = {
  'Web of Science': [
    '\ufeffFN Web of Science\r\nVR 1.0\r\nPT J\r\nAU Alder, A\r\n   Birch, B\r\nTI Oats\r\nSO JOURNAL\r\nAB rye\r\n   barley (C) 2010 Example Press.\r\nPY 2010\r\nUT WOS:1\r\nER\r\n\r\nEF',
    ['Alder, A', 'Birch, B'],
  ],
  PubMed: [
    '\nPMID- 1\nOWN - NLM\nDP  - 2010 Mar-Apr\nTI  - Oats\nAB  - rye\n      barley\nFAU - Alder, Ana\nAU  - Alder A\n',
    ['Alder, Ana'],
  ],
  RIS: [
    'TY  - JOUR\nAU  - Alder, A.\nAU  - Birch, B.\nT1  - Oats\nN2  - rye\nbarley\nPY  - 2010///\nER  - \n',
    ['Alder, A.', 'Birch, B.'],
  ],
  "PubMed's XML": [
    `<?xml version="1.0"?>\n<!DOCTYPE PubmedArticleSet>\n<PubmedArticleSet><PubmedArticle><MedlineCitation><PMID>1</PMID><Article>
    <PubDate><Year>2010</Year></PubDate><ArticleTitle><i>Oats</i> rye</ArticleTitle><Abstract><AbstractText>barley</AbstractText></Abstract>
    <Author><LastName>Alder</LastName><Initials>A</Initials></Author></Article></MedlineCitation></PubmedArticle></PubmedArticleSet>`,
    ['Alder A'],
  ],
  Wikipedia: [
    `<mediawiki xmlns="x">\n${page('Talk:Oat', 1, 'chatter')}${page('Oats', 0, 'moved', '<redirect title="Oat"/>')}${page('Oat', 0, ARTICLE, '<revision><text>older</text></revision>')}`,
    ['Ana'],
  ],
  'WhatsApp on Android': [
    '31/12/2009, 23:59 - Messages are encrypted.\n01/01/2010, 12:00\u202fam - Ana Alder: oats\nrye: barley <This message was edited>\n',
    ['Ana Alder'],
  ],
  'WhatsApp on an iPhone': ['[01.01.10, 00:00:00] Ana: oats rye barley\r\n', ['Ana']],
  Scopus: [
    'Authors,Title,Year,Abstract,EID\n"Alder, A., Birch B.C., Elm, E.-F.",Oats,2010,rye barley. © 2010 Example Press. All rights reserved.,2-s2.0-1\n',
    ['Alder, A', 'Birch B.C', 'Elm, E.-F'],
  ],
  'Scopus without an abstract': [
    'Authors,Title,Year,Abstract,EID\n"Alder, A",Oats rye barley,2010,[No abstract available],1\n',
    ['Alder, A'],
  ],
  "Web of Science's table": [
    'PT\tAU\tTI\tAB\tPY\tUT\nJ\tAlder, A; Birch, B\tOats\trye barley\t2010\tWOS:1\n',
    ['Alder, A', 'Birch, B'],
  ],
  Reddit: [
    '{"author":"[deleted]","created_utc":1262304000,"title":"Oats rye barley","selftext":"[removed]","subreddit":"a"}\n',
    [],
  ],
  Twitter: [
    `{"id_str":"1","created_at":"Fri Jan 01 00:00:00 +0000 2010","user":{"screen_name":"ana"},"text":"RT @bo: oats ry…","retweeted_status":{"text":"oats ry…","extended_tweet":{"full_text":"@cy oats #rye barley"}}}\n`,
    ['ana'],
  ],
  "Twitter's archive": [
    'window.YTD.tweets.part0 = [\n{"tweet":{"id_str":"1","created_at":"Fri Jan 01 00:00:00 +0000 2010","full_text":"oats rye barley"}}\n]',
    [],
  ],
};
