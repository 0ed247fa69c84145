# Facts
Ada:(IOF=Person, name="Ada", Money=900, Son=Bob).
Bob:(IOF=Person, name="Bob", Money=40).
Bob:(Son=Carl, Son=Dan).
Carl:(IOF=Person, name="Carl").
Dan:(IOF=Person, name="Dan").

# Rules
_A:(GrSon=_C) :- _A:(IOF=Person, Son=_B), _B:(Son=_C).
_A:(Sons=_N) :- _A:(Son=_B), PROC count(_B).
