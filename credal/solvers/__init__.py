"""The decision with the least risk, and the proof of its gap. `solve.Solver` is the way in.

`model` says what a problem is, `choose_method` picks among the methods, and `proof` says when
what a method found is a lower bound. Nothing here imports a loss or an ambiguity set.
"""
