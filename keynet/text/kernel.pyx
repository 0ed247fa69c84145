"""Finding the lexicon's names in a text. `names.py` has the format of the names, and loads them.

A name's *key* is the sum of the hashes of its words' stems, without function words. So neither
inflection nor word order changes it, and a word is exchanged for another by an addition. From each
word of a text, the search adds one word after another, and looks each sum up. On the way it may:

- exchange one word for a synonym. Two words are synonyms if they are all that differs
  between two names of one concept, in several concepts: "renal cyst" and "kidney cyst".
- leave one gap, for the other half of a coordination: "palmar [and plantar] pits".
"""

include "../buffer.pxi"
include "../interner.pxi"
include "name_index.pxi"
include "name_search.pxi"
include "word_synonyms.pxi"
