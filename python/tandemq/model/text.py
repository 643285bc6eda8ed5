"""The released import path of `tandemq.text`."""

from ..text import *  # noqa: F403
