"""What the words in a log's cells mean: events, results and the states of a machine."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from ..model import checks
from ..model.checks import Flags, shown
from ..model.errors import InputError
from .columns import Column
from .records import bare_name

# A word may have one meaning in a log of parts, and another in a log of stops.
_WORDS = {
    "start": "start started begin in entry enter entered load loaded checkin trackin movein",
    "done": "done complete completed finish finished end ended stop",
    "exit": "exit exited out leave left depart departed departure unload checkout trackout moveout",
    "good": "ok good pass passed p io gut accept accepted rework reworked repair retest nacharbeit",
    "scrap": "scrap scrapped reject rejected nok notok ng nio fail failed bad ausschuss",
    "running": "running run producing production working busy execute executing operating incycle "
    "active productive produktion läuft",
    "waiting": "idle waiting wait ready suspended suspending unsuspending standby warten bereit",
    "starved": "starved starving starvation waitingforparts noparts infeedempty materialmangel",
    "blocked": "blocked blocking outfeedfull outfeedblocked rückstau",
    "closed": "noshift offshift outofshift notscheduled unscheduledtime nonscheduled noproduction "
    "noorder noorders nodemand weekend holiday night plantclosed break lunch lunchbreak "
    "keineschicht schichtfrei betriebsruhe wochenende feiertag keinauftrag",
    "setup": "setup settingup changeover rüsten",
    "stop": "",
}
WAITS = ("waiting", "starved", "blocked")


class States:
    """The meaning of words, with those that the caller has given."""

    def __init__(self, given: Mapping[str, str] | None) -> None:
        if not isinstance(given, Mapping | None):
            raise checks.refuse("states", given, "a dict from a word of the log to what it means")
        self._given = {
            _key(word): checks.choice(f"the meaning of {shown(word)}", meaning, tuple(_WORDS))
            for word, meaning in (given or {}).items()
        }
        self._unused = {_key(word): word for word in given or ()}

    def is_given(self, word: str) -> bool:
        return _key(word) in self._given

    def means(self, word: str, *meanings: str) -> bool:
        self._unused.pop(key := _key(word), None)
        if key in self._given:
            return self._given[key] in meanings
        return any(key in _WORDS[meaning].split() for meaning in meanings)

    def rows(self, columns: Iterable[Column], *meanings: str) -> Flags:
        """Those in which one of these columns has a word of these meanings."""
        found = []
        for codes, words in (column.names() for column in columns):
            found.append(np.array([*(self.means(w, *meanings) for w in words), False])[codes])
        return np.asarray(np.any(found, axis=0))

    def require_used(self) -> None:
        for word in self._unused.values():
            raise InputError(
                f"no column of events, results or reasons has {shown(word)}; give the word as it "
                "is written, and name its column with --column"
            )


def _key(word: object) -> str:
    text = str(word).strip()
    return "-" * text.startswith("-") + bare_name(text)


def giving(word: str, meaning: str) -> str:
    return f'--state "{word[:200]}={meaning}"'
