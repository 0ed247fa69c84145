"""The UDP front-end, and the supervision of the processes behind it."""
