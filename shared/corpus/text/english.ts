// The English stop list.

/** English function words, and verbs and adverbs too general to mark a topic. */
export const ENGLISH_STOP_WORDS: string[] = `
a an the this that these those each every either neither some any no none all both few fewer many much more most less
least several such other others another same own enough various certain
i me my mine myself we us our ours ourselves you your yours yourself yourselves he him his himself she her hers herself
it its itself they them their theirs themselves one ones oneself thou thee thy thine ye
who whom whose which what whoever whomever whichever whatever whatsoever when whenever where wherever why how however
anybody anyone anything anywhere anyhow anyway everybody everyone everything everywhere nobody nothing nowhere
somebody someone something somewhere somehow sometime sometimes somewhat elsewhere
am is are was were be been being have has had having do does did doing done hath doth
can cannot could may might must shall should will would ought
ain't aren't can't couldn't didn't doesn't don't hadn't hasn't haven't isn't mightn't mustn't needn't shan't shouldn't
wasn't weren't won't wouldn't i'm i've i'd i'll we're we've we'd we'll you're you've you'd you'll he'd he'll she'd
she'll it'd it'll they're they've they'd they'll that'd that'll there'd there'll who'd who'll who're who've could've
should've would've must've might've dont doesnt didnt isnt wasnt cant im ive thats youre ll ve re
about above across after against along alongside amid amidst among amongst around as at atop before behind below
beneath beside besides between beyond by concerning despite down during except for from in including inside into like
near of off on onto out outside over per regarding since than through throughout till to toward towards under
underneath unlike until unto up upon versus via with within without
and but or nor so yet because although though while whilst whereas whether if unless lest once then else
accordingly also consequently furthermore hence instead likewise meanwhile moreover namely nevertheless nonetheless
notwithstanding otherwise therefore thus
here there hereafter hereby herein hereof hereto heretofore herewith thence thereafter thereby therefrom therein
thereof thereon thereto thereupon therewith whence whereby wherein whereof whereupon
actually afterwards again ago almost alone already altogether always apart aside away back certainly clearly especially
even ever far forth further generally indeed just largely later latter mainly maybe merely mostly nearly never next not
now often only particularly perhaps probably quite rather really respectively seldom simply soon still together too
usually very well yes oh ok okay yeah please
became become becomes becoming came come comes coming get gets getting got gotten give given gives giving gave go goes
going gone went let lets made make makes making put puts said say saying says seem seemed seeming seems see seen take
taken takes taking took use used uses using able according
two three four five six seven eight nine ten first second third last
mr mrs ms dr etc eg ie vs et al cf viz non
`
  .trim()
  .split(/\s+/);
