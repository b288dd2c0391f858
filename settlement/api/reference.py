"""A released path."""

from settlement.api_base.reference import *
