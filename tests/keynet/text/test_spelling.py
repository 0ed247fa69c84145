"""The names' words that are one slip away, against trying every slip."""

from random import Random

from keynet.text.names import EncodedNames, Names
from keynet.text.spelling import name_words_near, spellings_near


def test_every_word_that_is_one_slip_away_is_found():
    rng = Random(1)
    words = {"".join(rng.choices("abc", k=rng.randint(4, 7))) for _ in range(600)}
    names = Names()
    names.add(EncodedNames(b"", " ".join(words)))
    for word in words:
        assert name_words_near(names, word) == sorted(words & {word, *spellings_near(word)})
