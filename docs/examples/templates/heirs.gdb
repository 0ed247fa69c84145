Query :- _Elder:(name="Ada", GrSon=_Heir).
