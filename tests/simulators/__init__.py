"""Simulated fish, stocks and surveys. They share no code with the package."""
