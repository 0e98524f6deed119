"""Fishing and evolution in many synthetic webs, after Nonaka & Kuparinen (2023)."""

from atnx.sweep.batch import rebuild, run
from atnx.sweep.classify import THRESHOLD
from atnx.sweep.protocol import Protocol
from atnx.sweep.stored import read
from atnx.sweep.tables import contingency, summary

__all__ = ["THRESHOLD", "Protocol", "contingency", "read", "rebuild", "run", "summary"]
