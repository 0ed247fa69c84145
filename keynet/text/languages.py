"""What Keynet knows of each language, beside its Snowball stemmer: its small words.

They serve to read questions and names. The index keeps every word, so it does not depend on them.
A language with a stemmer and no grammar here is searched by its stems, and has only the minus sign
to deny with.
"""

from __future__ import annotations

from typing import NamedTuple

#: Those for which Snowball has a stemmer, by their ISO 639-1 codes.
STEMMED = frozenset(
    """ar ca cs da de el en eo es et eu fa fi fr ga hi hu hy id it lt ne nl no pl pt ro ru sr sv
    ta tr yi""".split()  # noqa: SIM905
)


class Grammar(NamedTuple):
    """Each field is a list of words, separated by spaces. `_` joins the words of a phrase."""

    #: They may come between the words of a name, or be left out: "dilatation of the aorta".
    articles: str = ""
    auxiliaries: str = ""
    links: str = ""
    #: Other words that say nothing by themselves.
    prepositions: str = ""
    others: str = ""
    conjunctions: str = ""
    #: The conjunctions that offer a choice.
    alternatives: str = ""
    #: They deny what follows, or what came before; or they only look as if they did.
    negations: str = ""
    late_negations: str = ""
    false_negations: str = ""
    #: They deny the name before a colon, as in a form; or before a hyphen.
    negative_answers: str = ""
    negative_suffixes: str = ""
    #: Before a colon, they deny the list that follows.
    negative_headings: str = ""
    #: They may lead from a negation to what it denies: "no sign of", "not associated with".
    denial_links: str = ""
    #: After a comma or a conjunction they begin a claim: "denies fever, reports cough".
    assertions: str = ""
    #: They come before the one who acts, in the passive.
    agents: str = ""
    #: The auxiliaries that make a passive, and how its participle starts or ends.
    copulas: str = ""
    participle_prefix: str = ""
    participle_endings: tuple[str, ...] = ()
    #: The endings of verbs that the stemmer leaves on, each with one that it takes off.
    verb_endings: tuple[tuple[str, str], ...] = ()
    #: Whether a noun comes before the words that describe it.
    head_first: bool = False


_GRAMMARS = {
    "en": Grammar(
        articles="""a an the this these those his her its their my our your some any both each every
        several""",
        auxiliaries="""am is are was were be been being has have had having do does did get gets
        got can could may might must shall should will would""",
        links="of in on to at",
        prepositions="""about across against along among around as between by during for from into
        onto per than through toward towards upon versus via vs with within""",
        others="""i me we us you he him she it they them there here that which who whom whose what
        when where why how whether if so such then also but however although though yet because
        while whereas except very ever other others more most much many few please""",
        conjunctions="and or nor",
        alternatives="or",
        negations="""no not without never neither cannot doesn't don't didn't isn't aren't wasn't
        weren't hasn't haven't hadn't denies denied denying negative_for free_of absence_of
        excluding lack_of failed_to_show fails_to_show failed_to_reveal w_/_o""",
        late_negations="""ruled_out was_excluded were_excluded was_denied were_denied not_present
        not_seen not_found not_observed not_noted not_detected not_reported was_absent were_absent
        is_absent are_absent been_excluded not_been_seen not_been_found not_been_observed
        not_been_noted not_been_detected not_been_reported never_been_observed never_observed
        not_occur not_occurred never_occurred""",
        false_negations="""not_only or_without no_doubt whether_or_not not_limited not_just
        be_ruled_out not_ruled_out not_been_ruled_out not_excluded not_be_excluded
        not_been_excluded cannot_be_excluded no_change no_improvement no_increase gram_negative""",
        negative_answers="no none never absent negative denied denies excluded",
        negative_suffixes="free",
        negative_headings="""absent excluded denies denied negatives pertinent_negatives
        negative_for negative_findings not_present ruled_out""",
        denial_links="of for with",
        assertions="""reports complains presents shows showed admits endorses notes describes
        develops developed experiences exhibits positive only just""",
        agents="by",
        copulas="is are was were be been being get gets got",
        participle_endings=("ed", "en", "wn", "orn", "ght", "eld", "ung", "uck", "ade", "ilt"),
    ),
    "de": Grammar(
        articles="""der die das des dem den ein eine einer eines einem einen sein seine seiner
        seines ihr ihre ihrer ihres dieser diese dieses diesem diesen""",
        auxiliaries="""ist sind war waren bin wird werden wurde wurden worden hat haben hatte hatten
        kann können soll sollen muss müssen gibt""",
        links="von vom in im an am zu zum zur",
        prepositions="auf aus bei beim bis durch für gegen ins mit nach über um zwischen als",
        others="""ich du er sie es wir man sich was wer wen wem wie wo wann warum welche welcher
        welches welchen dass ob wenn weil aber jedoch sondern auch so sehr da dort hier""",
        conjunctions="und oder noch sowie",
        alternatives="oder",
        negations="kein keine keiner keines keinem keinen nicht ohne nie weder",
        late_negations="ausgeschlossen verneint nicht_nachweisbar nicht_vorhanden",
        false_negations="nicht_nur oder_ohne",
        negative_answers="nein kein keine negativ",
        denial_links="von für auf mit",
        agents="von vom durch",
        copulas="ist sind wird werden wurde wurden",
        participle_prefix="ge",
        verb_endings=(("et", "en"), ("t", "en")),
    ),
    "fr": Grammar(
        articles="le la les l un une ce cet cette ces son sa ses leur leurs mon ma mes",
        auxiliaries="est sont était étaient être été a ont avait avaient avoir peut peuvent",
        links="de d du des à au aux en",
        prepositions="avec chez contre dans entre par parmi pendant pour sur vers",
        others="""je j tu il elle on nous vous ils elles se s y ne n c qui que qu quoi dont où quel
        quelle quels quelles quand comment pourquoi si mais cependant aussi très t""",
        conjunctions="et ou ni",
        alternatives="ou",
        negations="pas sans aucun aucune jamais absence_de absence_d",
        late_negations="est_exclu est_exclue",
        false_negations="pas_seulement ou_sans",
        denial_links="de d du des",
        agents="par",
        copulas="est sont était étaient été",
        participle_endings=("é", "ée", "és", "ées"),
        verb_endings=(("ent", "e"),),
        head_first=True,
    ),
    "es": Grammar(
        articles="el la los las un una unos unas este esta estos estas su sus",
        auxiliaries="es son era eran fue fueron ser sido está están ha han hay puede pueden",
        links="de del en a al",
        prepositions="con contra desde durante entre hacia para por sobre",
        others="""yo él ella ellos ellas se lo le que qué cuál cuáles quién cómo como cuándo dónde
        si pero aunque también muy""",
        conjunctions="y e o u ni",
        alternatives="o u",
        negations="no sin ningún ninguna nunca niega ausencia_de",
        false_negations="no_solo o_sin",
        denial_links="de con",
        agents="por",
        copulas="es son fue fueron sido",
        participle_endings=("ado", "ada", "ados", "adas", "ido", "ida", "idos", "idas"),
        head_first=True,
    ),
    "zh": Grammar(
        articles="这 那",
        auxiliaries="是 了 着 吗 呢",
        links="的",
        prepositions="被 在",
        others="但",
        conjunctions="和 或 与 及 與",
        alternatives="或",
        negations="没_有 沒_有 否_认 否_認 不_含 不_伴 未_见 未_見 无 無 不 未",
        agents="被",
    ),
}
#: English forms that no stemmer brings together: each word, and then its other forms. Those that
#: are also words of their own, such as "left" and "saw", are not here.
_IRREGULAR = """
man men, woman women, child children, foot feet, tooth teeth, goose geese, mouse mice, louse lice,
ox oxen, knife knives, wife wives, wolf wolves, calf calves, shelf shelves, loaf loaves,
scarf scarves, hoof hooves, leaf leaves, index indices, matrix matrices, vertex vertices,
appendix appendices, cortex cortices, helix helices, phalanx phalanges, criterion criteria,
phenomenon phenomena, genus genera, corpus corpora, spectrum spectra, mitochondrion mitochondria,
begin began begun, bend bent, bite bitten, blow blew blown, break broke broken, bring brought,
build built, buy bought, catch caught, choose chose chosen, dig dug, draw drew drawn,
drink drank drunk, drive drove driven, eat ate eaten, fall fallen, feed fed, fight fought,
fly flew flown, freeze froze frozen, give gave given, go went gone goes, grow grew grown,
hang hung, hide hid hidden, hold held, keep kept, know knew known, make made, pay paid,
ride rode ridden, run ran, see seen, seek sought, sell sold, send sent, shake shook shaken,
show shown, sing sang sung, sit sat, sleep slept, speak spoken, stand stood, steal stolen,
strike struck, swim swam swum, take took taken, teach taught, tear torn, tell told,
throw threw thrown, wear wore worn, win won, write wrote written, have has had, be is are was were
"""
ENGLISH_LEMMAS = {
    form: lemma for lemma, *forms in map(str.split, _IRREGULAR.split(",")) for form in forms
}


def grammar_of(language: str) -> Grammar:
    return _GRAMMARS.get(language, Grammar())
