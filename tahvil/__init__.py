"""Tahvil: settings, and the parts that know nothing of contracts or settlement."""
