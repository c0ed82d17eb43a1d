"""`gait/…`: one answer from all estimators."""

from gaitstream.estimators.combined.combiner import Combiner, Member

__all__ = ["Combiner", "Member"]
