"""Deciding what kind of data a file holds, which column fills each role, and what is left over."""

from pawspan.ingest.roles.finder import RoleFinder
from pawspan.ingest.roles.matching import (
    AGE_ROLES,
    DATE_ROLES,
    DESCRIPTORS,
    Values,
    header_score,
)

__all__ = ["AGE_ROLES", "DATE_ROLES", "DESCRIPTORS", "RoleFinder", "Values", "header_score"]
