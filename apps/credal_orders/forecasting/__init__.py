"""The parts of `LVNewsvendor`: a timeline, a forecast, a band around it, and orders in the band.

Arrays have a row for each period and a column for each item. NaN is demand that was not observed,
which includes the periods still to come.
"""
