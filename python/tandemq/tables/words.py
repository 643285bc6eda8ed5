"""The small words of English, German, Spanish, French and Portuguese tables, and near names."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable

LONGEST = 200
_UMLAUT_E = re.compile(r"(?<=[^\Wq][aou])e(?=\w\w)")


def plain(cell: object) -> str:
    """Lower case, in ordinary characters and with single spaces."""
    text = str(cell)[: 2 * LONGEST]
    if text.isascii():
        return " ".join(text.lower().split())
    text = unicodedata.normalize("NFKC", text).casefold()
    text = text.replace("\u2212", "-").replace("\u2019", "'")
    return " ".join(re.sub("[\u200b\ufeff]", "", text).split())


def folded(cell: object) -> str:
    """Plain and without accents, so that "Rüstzeit", "Ruestzeit" and "Rustzeit" are one word."""
    text = plain(cell)
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c)
        )
    return _UMLAUT_E.sub("", text)


def name_key(name: str) -> str:
    """What two spellings of one name have in common."""
    return folded(name).rstrip(" .:") or name


def resource_key(name: str) -> str:
    """As `name_key`, for what stations may share: "VMC-1" and "VMC 1" are one machine."""
    return re.sub(r"(?<=[^\W\d])[ ._#-]+(?=\d)", "", name_key(name))


def meanings(table: dict[str, str]) -> dict[str, str]:
    """From each of the words that are listed, with spaces between, to their key."""
    return {folded(word): key for key, words in table.items() for word in (key, *words.split())}


def phrases(listed: str) -> frozenset[str]:
    return frozenset(map(folded, listed.split(", ")))


# What a job may be called. Lengths, weights and volumes are no jobs.
PACKS = ("cases", "cartons", "boxes", "packs", "layers", "pallets", "trays", "bags")
NOUNS = meanings(
    {
        "pieces": "piece pc pcs job jobs part parts unit units item items ea each stück stk st "
        "teil teile einheiten pieza piezas pza pzas pz pzs unidad unidades ud uds pièce pièces "
        "pce unité unités peça peças pç pçs un",
        "cycles": "cycle stroke strokes shot shots hits zyklus zyklen takt takte hub hübe schuss "
        "ciclo ciclos golpes coup coups",
        "batches": "batch load loads charge chargen carga cargas hornada fournée fornada",
        "bottles": "bottle btl btls flasche flaschen fl botella botellas bouteille bouteilles "
        "garrafa garrafas",
        "cans": "can dose dosen lata latas canette canettes",
        "cases": "case cs crate crates kasten kästen kiste kisten caja cajas caisse caisses caixa "
        "caixas",
        "cartons": "carton karton kartons cartones",
        "boxes": "box schachteln boîte boîtes",
        "packs": "pack package packages bundle bundles gebinde packung packungen paquete paquetes "
        "paquet paquets pacote pacotes fardo fardos",
        "layers": "layer lagen capas couches camadas",
        "pallets": "pallet palette paletten palettes palet palets palé palés palete paletes",
        "trays": "tray bandeja bandejas plateau plateaux",
        "bags": "bag pouch pouches beutel bolsa bolsas sachet sachets saco sacos",
        "jars": "jar gläser frasco frascos pots",
        "cups": "cup becher",
        "tubes": "tube",
        "vials": "vial",
        "kegs": "keg",
        "containers": "container envases",
        "boards": "board pcb pcbs platinen placas cartes",
        "panels": "panel",
        "wafers": "wafer",
        "sheets": "sheet bogen",
        "bodies": "body karossen",
        "cars": "car vehicle vehicles fahrzeug fahrzeuge vehículo véhicule veículo",
    }
)
YES = phrases("yes, y, x, true, ja, j, sí, oui, sim, wahr")
NO = phrases("no, n, false, nein, non, não, falsch")


def is_slip_of(word: str, known: Iterable[str]) -> bool:
    """Whether it looks like one of these with a letter wrong, missing or out of place."""
    return any(sorted(word) == sorted(each) or nearest(word, [each], 0.8) for each in known)


def nearest(name: str, known: Iterable[str], likeness: float = 0) -> str | None:
    """The most similar name, if it has at least that likeness, from 0 to 1."""
    by_form = {folded(each): each for each in known}
    close = difflib.get_close_matches(folded(name), by_form, n=1, cutoff=likeness)
    return by_form[close[0]] if close else None
