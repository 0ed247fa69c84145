MODIFY (_A:(GrSon=_B),
        (=> NEWID:(IOF=Inheritance, heir=_B, amount=_Sum: [_A:(Money=_Sum)]))).
