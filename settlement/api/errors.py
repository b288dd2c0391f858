"""A released path."""

from settlement.api_base.errors import *
