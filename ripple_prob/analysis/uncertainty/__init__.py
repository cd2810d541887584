"""What follows when the figures are guesses.

`question` is the way in. It draws the unknowns (`design`, `weighing`), runs the model for each draw
(`runs`), and hands the outcomes to `spread`, `drivers`, `critical`, `choices` and `bounds`.
"""
