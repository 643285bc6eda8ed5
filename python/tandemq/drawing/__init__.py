"""Boxes and arrows that flow from left to right: one geometry for web pages and for Matplotlib."""
