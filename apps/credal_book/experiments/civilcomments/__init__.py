"""The CivilComments study: robust objectives for a toxicity classifier on fixed features."""

from credal_book.experiments.civilcomments.studies import STUDIES

__all__ = ["STUDIES"]
