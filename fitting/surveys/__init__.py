"""Conversion factors between survey methods (Nadon 2014, chapter 2)."""
