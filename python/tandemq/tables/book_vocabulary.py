"""What planners and their systems call the columns of orders, schedules and machine states.

Names match as in `shop_vocabulary.py`.
"""

from __future__ import annotations

from .shop_vocabulary import CENTRES, OF_PARTS
from .vocabulary import Field
from .words import phrases

_ORDER = (
    "production order, production order number, prod order, prod order no, work order, "
    "work order number, work order id, shop order, manufacturing order, wo, wo number, mo, "
    "mo number, job number, job num, job id, job, aufnr, fertigungsauftrag, order, order number, "
    "order id, order name, auftrag, auftragsnummer, orden, pedido, ordre, commande, ordem, "
    "encomenda, lot number, lot id, production, reference, no, number, name, id"
)
_PRODUCT = Field(
    "text",
    "the product",
    f"{OF_PARTS['product'].names}, part num, model, variant, source no, production item, route",
)
_STATION = (
    f"{CENTRES['name'].names}, current work center, current work centre, current station, "
    "current machine, current resource, current wc"
)
_STEPS = {
    "step": Field(
        "text",
        "the operation, by its number or name",
        "current operation, current op, current operation number, current op number, current step, "
        "at operation, at step, next operation, next op, operation number, op number, oper number, "
        "oper num, opr seq, op seq, oper seq, operation seq, operation sequence, vornr, vorgang, "
        "aktueller vorgang, vorgangsnummer, operation activity, activity, operation, op, oper, "
        "step, step number, operation name, step name, operation id, task, arbeitsgang, "
        "operación, operação",
    ),
    "step from 0": Field("text", "the step's position, from 0", "step from 0"),
    "step from 1": Field("text", "the step's position, from 1", "step from 1"),
}
_STATUS = Field(
    "text",
    "its status",
    "status, state, order status, job status, system status, operation status, op status, "
    "machine status, machine state, zustand, estado, statut, état",
)
_UNIT = Field("text", "the unit", "unit, uom, unit measure, time unit, einheit")
_CLOCK = Field("text", "the time of day", "")
# What `save` writes beside a book or a schedule, and what `to_frame` has.
_RESULT = Field(
    "text",
    "a result",
    "likely done, safe to promise, chance on time, tardiness, waits most at, later by, "
    "criticality, slack, chance, mean, time 50, time 90, date 50, date 90, waits at",
)

ORDERS = {
    "name": Field("text", "the order's name", _ORDER),
    "product": _PRODUCT,
    "quantity": Field(
        "number",
        "the good jobs to make",
        "quantity, qty, order quantity, order qty, quantity ordered, qty ordered, prod qty, "
        "production quantity, planned quantity, planned qty, target quantity, target qty, "
        "total order quantity, quantity to produce, qty to manufacture, qty released, product qty, "
        "lot size, gamng, jobs, units, pieces, pcs, amount, menge, auftragsmenge, sollmenge, "
        "stückzahl, anzahl, cantidad, quantité, quantidade",
    ),
    "due": Field(
        "mixed",
        "the due date, or the time until it",
        "due, due date, due time, due in, due by, deadline, date deadline, req due date, "
        "delivery date, expected delivery date, ship date, need date, need by, required date, "
        "promised date, promise date, termin, liefertermin, fällig, fälligkeitsdatum, "
        "fecha de entrega, vencimiento, échéance, date de livraison, prazo, data de entrega",
    ),
    "end": Field(
        "mixed",
        "the planned end, which serves as the due date",
        "basic finish date, basic finish, basic fin date, gltrp, eckendtermin, eckende, endtermin, "
        "finish date, finish, finish time, end date, end, end time, ending date, ending time, "
        "ending date time, planned end, planned end date, planned finish, planned finish date, "
        "scheduled finish, scheduled finish date, scheduled end, ende, fecha fin, date de fin",
    ),
    "release": Field(
        "mixed",
        "the date before which it does not start",
        "release, release date, release time, earliest start, earliest start date, not before, "
        "available from, freigabe, freigabedatum, frühester start, liberación, lancement",
    ),
    "start": Field(
        "mixed",
        "the planned start, which serves as the release",
        "basic start date, basic start, bas start date, gstrp, eckstarttermin, eckstart, "
        "starttermin, start date, start, start time, starting date, starting time, "
        "starting date time, planned start, planned start date, scheduled start, "
        "scheduled start date, scheduled date, beginn, inicio, fecha inicio, début, date de début",
    ),
    **{f"{field} clock": _CLOCK for field in ("due", "end", "release", "start")},
    "priority": Field(
        "text",
        "the priority",
        "priority, prio, order priority, job priority, sched code, priorität, prioridad, priorité, "
        "prioridade",
    ),
    "highest first": Field("text", "the priority, highest first", "priority highest first"),
    "lowest first": Field(
        "text", "the priority, lowest first", "priority lowest first, priority 1 first, rank, rang"
    ),
    **_STEPS,
    "station": Field("text", "where it stands", _STATION),
    "remaining": Field(
        "time",
        "the run time that is left at its operation",
        "remaining time, time remaining, time left, remaining run time, run time left, "
        "remaining hours (h), hours remaining (h), hours left (h), remaining minutes (min), "
        "minutes left (min), restzeit, restlaufzeit, tiempo restante, temps restant, "
        "remaining, left",
    ),
    "done": Field(
        "number",
        "the pieces that are done",
        "quantity done, qty done, done, pieces done, quantity completed, qty completed, "
        "qty complete, completed, confirmed quantity, confirmed qty, confirmed yield, "
        "good quantity, good qty, quantity produced, qty produced, gutmenge, rückgemeldete menge",
    ),
    "open": Field(
        "number",
        "the pieces that are left",
        "remaining quantity, remaining qty, open quantity, open qty, quantity left, qty left, "
        "pieces left, balance, restmenge, offene menge",
    ),
    "delivered": Field(
        "number",
        "the pieces that have left the plant",
        "delivered quantity, delivered qty, quantity delivered, finished quantity, finished qty, "
        "received quantity, received qty, gelieferte menge",
    ),
    "status": _STATUS,
    "unit": _UNIT,
    "result": _RESULT,
}

SCHEDULE = {
    "name": Field("text", "the order's name", _ORDER),
    "product": _PRODUCT,
    **_STEPS,
    "station": Field("text", "the work centre", _STATION),
    "server": Field("text", "which of its machines", "server, machine index, spindle, lane"),
    "start": Field(
        "mixed",
        "the planned start",
        f"{ORDERS['start'].names}, begin, from, operation start, op start, von",
    ),
    "end": Field(
        "mixed", "the planned end", f"{ORDERS['end'].names}, to, until, operation end, op end, bis"
    ),
    "start clock": _CLOCK,
    "end clock": _CLOCK,
    "day": Field("mixed", "the day of its start", "date, day, datum, fecha"),
    "turn": Field(
        "number",
        "its place in the station's sequence",
        "sequence, seq, sequence number, position, pos, rank, queue position, dispatch sequence, "
        "run order, reihenfolge, secuencia",
    ),
    "status": _STATUS,
    "result": _RESULT,
}

STATE = {
    "station": Field("text", "the work centre", f"{_STATION}, name"),
    "status": _STATUS,
    "down": Field("text", "whether it is down", "down, is down, broken, under repair, gestört"),
    "stop": Field("text", "which of its stops", "stop"),
    "remaining": Field(
        "time",
        "the open time until it is repaired",
        "down for, repair left, repair time left, remaining repair, remaining repair time, "
        "remaining downtime, back in, time left, remaining time, remaining, restdauer",
    ),
    "setup": Field(
        "text",
        "what it is set up for",
        "set up for, setup for, setup, set up, current setup, setup state, setup family, "
        "setup group, family, current family, last family, last part, current part, last product, "
        "part, product, rüstzustand, gerüstet für",
    ),
    "unit": _UNIT,
}

OVER = phrases(
    "closed, complete, completed, finished, done, ended, delivered, shipped, cancelled, canceled, "
    "cancel, deleted, reported as finished, teco, clsd, dlv, dlfl, cnf, tabg, abgeschlossen, "
    "erledigt, fertig, beendet, storniert, cerrada, terminada, terminé, clôturé"
)
BEGUN = phrases(
    "started, running, in progress, progress, in process, in work, in production, wip, pcnf, "
    "begonnen, in arbeit, läuft, en curso, en cours"
)
WAITING = phrases("waiting, queued, queue, in queue, ready, not started, wartet, wartend")
TO_DO = phrases(
    "open, new, created, planned, firm, firm planned, firmed, released, scheduled, confirmed, "
    "estimated, active, pending, late, rel, crtd, frei, eröf, offen, geplant, freigegeben, "
    "eröffnet, liberada, abierta, planifié, lancé"
)
DOWN = phrases(
    "down, broken, breakdown, failed, failure, fault, repair, in repair, under repair, "
    "maintenance, out of order, störung, gestört, defekt, avería, en panne, panne"
)
UP = BEGUN | phrases(
    "up, ok, idle, available, free, ready, waiting, working, busy, run, producing, setup, "
    "bereit, frei, disponible"
)
