"""Trait tables: a row per life-history study."""
