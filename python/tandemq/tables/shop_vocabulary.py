"""What planners and their systems call the columns of routings, work centres and parts.

Names match as in `vocabulary.py`, and also without their spaces, as in SETUPTIME. A unit in
brackets is the one that the system means where the heading states none.
"""

from __future__ import annotations

import re

from .cells import Unit, unit_of
from .vocabulary import Field
from .words import folded

_CENTRE = (
    "work center, work centre, workcenter, workcentre, work ctr, work cntr, wc, arbpl, "
    "work center number, work centre number, work center code, work centre code, work center id, "
    "work centre id, workcenter id, wc code, wc id, arbeitsplatz, centro trabajo, puesto trabajo, "
    "centro trabalho, poste travail, poste charge, centre charge, machine center, machine centre, "
    "workstation, work station, station, resource, resource id, resource code, resource group, "
    "resource grp id, resource group id, machine group, maschinengruppe, machine, machine id, "
    "maschine, máquina, ressource, recurso, eligible machines, work center name, work centre name, "
    "resource name, machine name, workstation name, workstation type, costing resource, "
    "costing operation resource id, equipment, asset, tool group, manufacturing work center, "
    "work center internal id, operations resource, resource group code"
)
_PART = (
    "part, part number, part id, part code, item, item number, item code, item id, material, "
    "material number, matnr, product, product number, product code, product id, sku, article, "
    "article number, artikel, artikelnummer, materialnummer, teil, teilenummer, sachnummer, "
    "produkt, producto, artículo, pieza, produit, pièce, produto, peça, item relation, "
    "inventory id, assembly, assembly item, finished good, product tmpl id, part name, item name, "
    "product name, job type"
)
_SETUP = (
    "setup, set up, setup time, set up time, changeover, change over, setup per lot, "
    "setup time per lot, setup per batch, set up per lot, machine setup, standard setup, "
    "std setup, est set hours (h), setup labor (h), standard work quantity 1, "
    "op standard work quantity 1, vgw01, time start (min), time before prod (min), rüstzeit, "
    "rüsten, tr, preparación, réglage, preparação"
)
_TEARDOWN = (
    "teardown, tear down, teardown per lot, cleanup, clean up, cleaning, time stop (min), "
    "time after prod (min), abrüstzeit, abrüsten, desmontaje, démontage, desmontagem"
)
_EFFICIENCY = Field(
    "share",
    "the efficiency, which divides set-up and run times",
    "efficiency, efficiency percentage, efficiency factor, eff, effizienz, zeitgrad, eficiencia, "
    "efficacité",
)
_QUEUE = Field(
    "text",
    "a planned queue, in whose place the simulation finds the real one",
    "queue time, queue hours, queue hrs, queue time before, queue time after, standard queue time, "
    "std queue time, minimum queue time, min queue time, zwnor, zwmin, wartezeit",
)
_ALTERNATIVES = Field(
    "text",
    "other work centres that can do it",
    "alternatives, alternative, alternate, alt, alternative work center, alternative work centre, "
    "alternative work centers, alternative work centres, alternative workcenters, "
    "alternative workcenter ids, alternate work center, alt work center, alt work centre, alt wc, "
    "alternative machine, alternative machines, alternate machine, alt machine, "
    "alternate resource, alternative resource, ausweicharbeitsplatz, ausweichmaschine",
)
_UNIT = Field(
    "text", "the unit", "unit, un, uom, unit measure, unit measure code, time unit, einheit, eh"
)
_KEY = Field("text", "its name", "number, no, nr, code, id, name, description, bezeichnung")
_FAMILIES = "setup family, set up family, setup group, set up group, setup group key, rüstfamilie"
_STATUS = Field(
    "text", "whether the row is in use", "status, active, is active, enabled, approved, aktiv"
)

OF_CENTRES = {
    "name": Field("text", "the work centre", _CENTRE),
    "servers": Field(
        "number",
        "machines in parallel",
        "machines, number individual capacities, individual capacities, aznor, number resources, "
        "capacity units, units, job capacity, production capacity, maximum, einzelkapazitäten, "
        "anzahl einzelkapazitäten, number indiv capacities, no of indiv cap, "
        "no of indiv capacities",
    ),
    "hours per week": Field(
        "number",
        "each machine's working hours per week",
        "hours per week, hrs per week, h per week, weekly hours, working hours per week, "
        "available hours per week, open hours per week, operating hours per week, wochenstunden, "
        "stunden pro woche, horas por semana, heures par semaine",
    ),
    "schedule": Field("text", "a schedule that is named by its hours", "working hours"),
    "efficiency": _EFFICIENCY,
    "utilization": Field(
        "share",
        "the usable share of its hours",
        "capacity utilization, capacity utilisation, capacity utilization rate, ngrad, "
        "nutzungsgrad",
    ),
    "performance": Field("share", "the efficiency, which divides run times", "time efficiency"),
    "min batch": Field(
        "number",
        "the lots with which a batch may start",
        "min batch, minimum batch, min lots, minimum lots, min load, minimum load, least load",
    ),
    "rule": Field(
        "text",
        "the dispatching rule",
        "rule, dispatching rule, dispatch rule, priority rule, sequencing rule, prioritätsregel",
    ),
}
CENTRES = OF_CENTRES | {
    "key": _KEY,
    "batch": Field(
        "number",
        "the lots that are served together",
        "lots per batch, lots per load, batch, max batch, maximum batch, max lots, max load",
    ),
    "changeover": Field("time", "a set-up for each lot, on top of its step's", _SETUP),
    "teardown": Field("time", "a teardown after each lot, on top of its step's", _TEARDOWN),
    "alternatives": _ALTERNATIVES,
    "queue": _QUEUE,
    "unit": _UNIT,
}

OF_PARTS = {
    "product": Field("text", "the part", _PART),
    "routing": Field(
        "text",
        "the routing",
        "production routing group, routing, routing number, routing id, routing code, route, "
        "route number, route id, plnnr, task list group, arbeitsplan, plangruppe, gamme, ruta, "
        "roteiro, bom, bom number, bom id, bill material",
    ),
    "lot": Field(
        "number",
        "the pieces of a lot",
        "lot, lot size, lot qty, lot quantity, pieces per lot, order quantity, order qty, "
        "order size, eoq, standard lot size, std lot size, fixed lot size, mfg lot size, "
        "production lot size, standard order quantity, fixed order quantity, reorder quantity, "
        "bstfe, batch size, batch qty, batch quantity, batch, costing lot size, losgr, losgröße, "
        "los, lote",
    ),
    "demand": Field(
        "rate",
        "the demand",
        "demand, demand quantity, demand qty, quantity, qty, volume, forecast, sales, "
        "requirement, requirements, pieces, units, pcs, bedarf, menge, stückzahl, demanda, "
        "demande, cantidad, quantité, quantidade, besoin",
    ),
    "arrivals": Field(
        "time",
        "the time between two lots",
        "time between lots, time between releases, time between arrivals, interarrival, "
        "inter arrival, release interval",
    ),
    "arrival scv": Field("number", "the SCV of the time between two lots", "arrival scv"),
    "mix": Field("share", "its share of the lots under a WIP limit", "mix, product mix, mix share"),
    "priority": Field("text", "its priority, the highest first", "priority, prio, priorität"),
    "lead time": Field(
        "time",
        "the elapsed time from a lot's release until it is due",
        "lead time, quoted lead time, planned lead time, target lead time, promised lead time, "
        "manufacturing lead time, manuf lead time, in house production time (d), dzeit (d), "
        "due after, due in, durchlaufzeit, lieferzeit, plazo, délai",
    ),
    "status": _STATUS,
}
PARTS = OF_PARTS | {
    "demand": OF_PARTS["demand"]._replace(names=f"{OF_PARTS['demand'].names}, usage"),
    "key": _KEY,
    "family": Field("text", "the set-up family", f"{_FAMILIES}, family"),
    "unit": _UNIT,
}

OF_STEPS = {
    "sequence": Field(
        "text",
        "the order of the operations",
        "operation number, op number, oper number, opr seq, operation seq, operation seq number, "
        "operation sequence, op seq, oper seq, oper num, sequence, seq, sequence id, step number, "
        "vornr, vorgang, vorgangsnummer, opr, ag, avo, afo, activity number, operation activity, "
        "secuencia",
    ),
    "operation": Field(
        "text",
        "the operation",
        "operation, op, oper, step, operation name, step name, op name, op code, operation code, "
        "operation id, process, process step, task, activity, arbeitsgang, operación, operação",
    ),
    "mean": Field(
        "time",
        "the run time",
        "run time, run, runtime, machine time, machine hours (h), run mch hrs (h), "
        "mch hrs per piece (h), machine hours per piece (h), run hours per piece (h), "
        "hours per piece (h), minutes per piece (min), min per piece (min), run per piece, "
        "run time per piece, run per unit, run time per unit, machine time per piece, "
        "time per piece, time per unit, piece time, cycle time, cycle time per piece, cycle, ct, "
        "process time, processing time, processing, operation time, time in mins (min), "
        "standard time, std time, prod standard, prod std, production standard, usage, usage rate, "
        "usage rate or amount, run machine (h), standard work quantity 2, "
        "op standard work quantity 2, vgw02, manual duration (min), default duration (min), "
        "time cycle manual (min), time cycle (min), duration per unit, duration, mean, time, te, "
        "stückzeit, maschinenzeit, bearbeitungszeit, time per stück, ejecución time, "
        "máquina time, ciclo time, unitaire time, exécution time",
    ),
    "rate": Field(
        "rate",
        "the pieces that a machine makes per time",
        "rate, run rate, production rate, pcs per mch hr (per h), pcs per lbr hr (per h), "
        "pieces per labor hour (per h), pieces per machine hour (per h), pieces per hour (per h), "
        "pcs per hr (per h)",
    ),
    "lot time": Field(
        "time",
        "a time for the whole lot",
        "time per lot, run per lot, run time per lot, fixed time per lot, process time per lot, "
        "duration per lot, time per batch, run time per batch, fixed time per batch, batch time, "
        "fixed run time, fixed duration, fixed sched hours (h), fixed time",
    ),
    "labour": Field(
        "time",
        "the operator's time",
        "labor time, labour time, labor, labour, labor run, labor hours (h), run lbr hrs (h), "
        "run labor (h), standard work quantity 3, op standard work quantity 3, "
        "labor hours per piece (h), labor time per piece, labour time per piece, vgw03, "
        "personalzeit, personenzeit",
    ),
    "attended": Field("time", "the part of the run for which the operator stays", "attended"),
    "base quantity": Field(
        "number",
        "the pieces for which the run time is given",
        "base quantity, base qty, bmsch, process quantity, process qty, run units, run qty, "
        "run quantity, per quantity, per qty, operation reference quantity, reference quantity, "
        "basismenge, bezugsmenge, cantidad base, quantité base",
    ),
    "basis": Field(
        "text",
        "whether the run time is for a piece or a lot",
        "basis, basis type, time basis, run basis, per, time per, std format, standard format, "
        "time basis code, run method",
    ),
    "multiple": Field("text", "the pieces for which the standard is given", "std basis"),
    "hours factor": Field(
        "number",
        "the hours in one unit of the row's times",
        "hours per time, to hours, operations time to hour conversion factor",
    ),
    "changeover": Field("time", "the set-up of a lot", _SETUP),
    "teardown": Field("time", "the teardown after a lot", _TEARDOWN),
    "move": Field(
        "time",
        "the move to the next operation",
        "move time, move, move per lot, transit time, transport time, transfer time, travel time, "
        "standard move time, std move time, ztnor, transportzeit, übergangszeit",
    ),
    "wait": Field(
        "time",
        "a wait after the operation, which holds no machine",
        "wait time, wait, minimum wait time, finish hrs (h), cooling time, zlpro, liegezeit",
    ),
    "queue": _QUEUE,
    "family": Field("text", "the set-up family", f"{_FAMILIES}, family, recipe, batch family"),
    "sampling": Field("share", "the share of the lots that do the step", "share, share lots"),
    "scrap": Field(
        "share",
        "the share that is scrapped",
        "scrap, scrap factor, scrap percentage (%), operation scrap percent (%), operation scrap, "
        "aufak (%)",
    ),
    "transfer": Field(
        "number",
        "the pieces that go ahead together",
        "transfer batch, transfer batch quantity, transfer quantity, transfer qty, transfer lot, "
        "send ahead, send ahead quantity, send ahead qty, minimum send ahead quantity, "
        "min send ahead qty, minimum transfer quantity, overlap quantity, minwe, weitergabemenge, "
        "mindestweitergabemenge",
    ),
    "needed": Field(
        "number",
        "the operators that it needs",
        "operators, crew size, prod crew size, labor resources, employees, workers, anzma",
    ),
    "alternatives": _ALTERNATIVES,
    "next": Field(
        "text",
        "the next operation",
        "next, next operation, next operation number, next op, next route operation number",
    ),
    "version": Field(
        "text",
        "the version of the routing",
        "version, version code, routing version, revision, revision number, rev, group counter, "
        "plnal, production routing, alt method, alternate routing, alternative routing, "
        "production version",
    ),
    "kind": Field(
        "text",
        "the kind of operation",
        "control key, steus, steuerschlüssel, operation control profile",
    ),
    "single": Field(
        "text",
        "a factor of 1",
        "concurrent capacities, assigned units, splits, number splits, ops per part, "
        "resource quantity, setup crew size, set up crew size, qty per, bom quantity, "
        "machine resources, op qty to base qty nmrtr, op qty to base qty dnmntr, umrez, umren",
    ),
    "whole": Field("text", "a factor of 100%", "load percentage"),
}
ROUTINGS = OF_CENTRES | OF_PARTS | OF_STEPS | {"key": _KEY, "unit": _UNIT}

# Columns whose cells are the unit of a field that their heading does not name.
UNIT_COLUMNS = {"vge01": "changeover", "vge02": "mean", "vge03": "labour", "zeitn": "move"}
UNIT_COLUMNS |= {
    f"{prefix}standardworkquantityunit{k}": field
    for prefix in ("", "op")
    for k, field in enumerate(("changeover", "mean", "labour"), 1)
}
# Headings that end in these words give the unit of the column that their other words name.
UNIT_WORDS = r"(.+?)[ _]?(?:unit of meas(?:ure|\.)?(?: code)?|(?<!per )(?<!/)unit|uom|einheit)"
UNIT_CODES = {"std": "h", "hur": "h", "stdn": "h"}
# Codes for the unit of a run time: Epicor's formats of a standard, and JobBOSS's run methods.
FORMATS = {"hp": "h", "mp": "min", "ph": "pcs/h", "pm": "pcs/min", "oh": "pcs/h", "om": "pcs/min"}
FIXED_FORMATS = {"hr": "h", "fixedhrs": "h", "fixed hours": "h"}
MULTIPLES = {"": 1, "e": 1, "c": 100, "m": 1000, "t": 10_000}
EXPIRY = (
    r"valid (?:to|until)|obs(?:olete)? date|(?:ending|disable|expir\w+) date|effective (?:to|thru)"
)
OUTSIDE = r"sub ?contr|outsourc|external|fremd"
# Headings of numbers and flags that serve stock-keeping, costing or the system's own records.
BOOKKEEPING = (
    r"\b(?:stock|inventory|on hand|reorder point|reordering policy|replenishment|\w*cost\w*|"
    r"backflush|flushing|count point|autocharge|posting|created|modified|changed|mandt|werks|"
    r"plnty|plnkn|zaehl|idx|docstatus|ltxa1|ktext|maktx|meinh|oee target|target|uom|"
    r"unit of meas\w*|short text|worksheet|accum\w*|valid from|effective from|"
    r"control point|cntrl point|run.hours basis|run basis|connection type|duration computation|"
    r"entry method|route ?group\w*|routing link|link type|is default|resource seq|"
    r"previous operation|plant|site|company|warehouse|location|production bom|hour rate)\b"
)

_WEEK = 7 * 86400
_PERIODS = {
    "year": r"year|yr|annum|annual|yearly|jahr|jahres|ano|anual|an|annuel(?:le)?",
    "month": r"month|mo|monthly|monat|monats|mes|mensu[ae]l(?:le)?|mois",
    "week": r"week|wk|weekly|wochen?|semana|semanal|semaine|hebdomadaire",
    "d": r"day|d|daily|tag|tages|dia|diaria|jour",
    "h": r"hour|hr|h|hourly|stunde|hora|heure",
}
_LONG = {"year": 52 * _WEEK, "month": 52 * _WEEK / 12}


def without_period(title: str) -> tuple[str, Unit | None]:
    """From "Annual demand" or "Qty/week" to the other words and the unit of that rate."""
    text = re.sub(r"(?<=\w{5})(?=bedarf|menge)|_", " ", folded(title))
    for name, words in _PERIODS.items():
        rest, count = re.subn(rf"(?:\b(?:per|pro|je|por|par) |/ ?)?\b(?:{words})\b", " ", text)
        if count == 1:
            unit = Unit("rate", _LONG[name], f"per {name}") if name in _LONG else None
            return re.sub(r"[(\[] *[)\]]", "", rest).strip(), unit or unit_of(f"per {name}")
    return title, None
