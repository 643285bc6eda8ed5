"""What people call the columns of a table, in English, German, Spanish, French and Portuguese.

The order of a name's words does not count, but for what stands before and after "per". Nor do
accents, or words such as "of" and "mean". "Pieces" stands for every noun of a job, and "time" for
that word in each language. An earlier name is preferred to a later one.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

Kind = Literal["text", "time", "rate", "number", "share", "mixed", "measure"]


class Field(NamedTuple):
    """`meaning` is how the reading tells of the column. A "mixed" field has times or counts, and a
    "measure" may be in metres and the like."""

    kind: Kind
    meaning: str
    names: str = ""


def base(field: str) -> str:
    """The field without the stop or product that it belongs to."""
    return field.partition(":")[0]


_SERIES = {
    "name": Field(
        "text",
        "the station's name",
        "name, station, estación, estação, machine, maschine, máquina, operation, workstation, "
        "work station, work center, work centre, arbeitsplatz, arbeitsstation, anlage, poste, "
        "poste travail, puesto, puesto trabajo, posto, posto trabalho, estación trabajo, "
        "estação trabalho, nom, nombre, nome, process, prozess, proceso, processo, processus, "
        "process step, prozessschritt, arbeitsgang, arbeitsschritt, vorgang, operación, operação, "
        "step, schritt, étape, etapa, paso, stage, resource, equipment, equipamento, équipement, "
        "op, avo, description, bezeichnung, descripción, descrição, désignation, id",
    ),
    "mean": Field(
        "time",
        "a machine's mean cycle time",
        "mean, cycle, ct, c t, service, process time, processing, operation time, time, run time, "
        "machine time, auto time, machining time, time per pieces, time per cycles, "
        "cycle time per pieces, time per batches, cycle time per batches, ideal cycle, "
        "standard time, batch time, zykluszeit, bearbeitungszeit, prozesszeit, stückzeit, "
        "maschinenzeit, vorgabezeit, ciclo, tc, proceso time, processo time, "
        "processamento time, operación time, "
        "operação time, opératoire time, traitement time, unitaire time, máquina time",
    ),
    "rate": Field(
        "rate",
        "a machine's rate",
        "rate, speed, production rate, processing rate, service rate, run rate, rated speed, "
        "design speed, output, geschwindigkeit, leistung, nennleistung, ausbringung, velocidad, "
        "cadencia, cadence, vitesse, velocidade, taxa produção, tasa producción",
    ),
    "scv": Field(
        "number",
        "the squared coefficient of variation",
        "scv, cv2, c2, cs2, squared cv, cv squared, squared coefficient variation, "
        "quadrierter variationskoeffizient",
    ),
    "cv": Field(
        "share",
        "the coefficient of variation",
        "cv, cov, c v, coefficient variation, coeff variation, coef var, variationskoeffizient, "
        "vk, coeficiente variación, coeficiente variação",
    ),
    "std": Field(
        "time",
        "the standard deviation",
        "std, sd, stdev, stddev, std dev, st dev, standard deviation, std deviation, standard dev, "
        "sigma, \u03c3, standardabweichung, stdabw, streuung, desviación, desviación estándar, "
        "desviación típica, écart type, desvio padrão, desvio",
    ),
    "variance": Field("time", "the variance", "variance, varianz, varianza, variância"),
    "distribution": Field(
        "text",
        "the distribution",
        "distribution, dist, shape, verteilung, distribución, distribuição, loi",
    ),
    "buffer": Field("mixed", "places in the buffer", "buffer, buffers, queue, accumulation"),
    "buffer before": Field(
        "mixed",
        "places in front of the station",
        "buffer before, queue before, accumulation before, buffer in, buffer in front, "
        "eingangspuffer, vorpuffer, stock amont",
    ),
    "buffer after": Field(
        "mixed",
        "places following the station",
        "buffer after, queue after, accumulation after, buffer out, buffer to next, "
        "ausgangspuffer, nachpuffer, stock aval",
    ),
    "servers": Field(
        "number",
        "machines in parallel",
        "servers, machines, parallel, parallel machines, parallel servers, parallel stations, "
        "machine count, server count, machine qty, machine quantity, machines qty, stations, "
        "station count, workstations, work stations, benches, identical machines, "
        "machines in parallel, machines per station, resources, maschinen, parallele maschinen, "
        "maschinenanzahl, stationen, arbeitsplätze, anlagen, máquinas, máquinas paralelo, "
        "cantidad máquinas, quantidade máquinas, qtd máquinas, puestos, estaciones, postos, "
        "estações, machines parallèle, number postes",
    ),
    "mtbf": Field(
        "time",
        "the mean time between failures",
        "mtbf, mttf, between failures, between failure, to failure, between stops, mtbs, "
        "ausfallabstand, störabstand, zwischen ausfällen, entre fallos, entre fallas, "
        "entre averías, entre pannes, entre falhas, tmef",
    ),
    "mttr": Field(
        "time",
        "the mean time to repair",
        "mttr, to repair, repair, repair duration, reparaturzeit, reparaturdauer, stördauer, "
        "reparación, réparation, reparo, reparação, tmpr",
    ),
    "availability": Field(
        "share",
        "the availability",
        "availability, avail, technical availability, uptime, verfügbarkeit, "
        "technische verfügbarkeit, disponibilidad, disponibilité, disponibilidade",
    ),
    "downtime": Field("share", "the downtime", "downtime, down time, unavailability, ausfallquote"),
    "scrap": Field(
        "share",
        "the share that is scrapped",
        "scrap, scrap rate, reject, rejects, reject rate, defect rate, scrap share, ausschuss, "
        "ausschussquote, ausschussrate, rechazo, rechazo rate, merma, desecho, desperdicio, "
        "rebut, rebuts, rebut rate, refugo, refugo rate, sucata",
    ),
    "yield": Field(
        "share",
        "the share that passes",
        "yield, first pass yield, fpy, first time yield, fty, first time through, ftt, ftq, "
        "right first time, rft, pass rate, quality rate, quality, ausbeute, erstausbeute, "
        "gutanteil, qualitätsrate, qualität, calidad, qualité, qualité rate, qualidade, "
        "bon premier coup",
    ),
    "transit": Field(
        "time",
        "the time to pass through that buffer",
        "transit, transfer, transport, travel, conveyor time, transportzeit, förderzeit, "
        "transporte, traslado, transfert",
    ),
    "failures": Field("text", "the time that failures count", "failures"),
}

_PLANT = {
    "parallel group": Field("text", "the operation; machines of one operation stand side by side"),
    "sequence": Field("text", "the order of the operations"),
    "base quantity": Field(
        "number",
        "the pieces for which the cycle time is given",
        "base quantity, base qty, basis quantity, basis qty, reference quantity, reference qty, "
        "time basis, basismenge, bezugsmenge, zeitbasis, cantidad base, quantité base, qté base, "
        "quantidade base, qtd base",
    ),
    "unit": Field(
        "text",
        "the unit",
        "unit, uom, unit measure, time unit, einheit, zeiteinheit, unidad, unité, unidade, "
        "units, time unidad, time unité, time unidade",
    ),
    "line": Field("text", "the line", "line, linie, línea, ligne, linha, production line"),
    # Where the jobs go
    "next": Field(
        "text",
        "the station that it feeds",
        "next, parent, assembles into, assembled into, flows into, goes into, used in, "
        "feeds, feeds into, feeds to, to, goes to, flows to, output to, delivers to, "
        "sends to, successor, successors, destination, downstream, next step, next operation, "
        "next op, next machine, next process, downstream machine, nachfolger, nach, nächste, "
        "folgestation, liefert an, ziel, siguiente, estación siguiente, destino, sucesor, "
        "alimenta, alimenta a, suivant, suivante, poste suivant, successeur, vers, alimente, "
        "próxima, próximo, próxima estação, próximo posto, seguinte, estação seguinte, sucessor",
    ),
    "previous": Field(
        "text",
        "the stations that feed it",
        "previous, predecessor, predecessors, from, fed by, comes from, input from, upstream, "
        "preceded by, depends on, previous step, previous operation, previous machine, "
        "immediate predecessor, immediate predecessors, vorgänger, von, anterior, predecesor, "
        "predecesores, estación anterior, origen, précédent, poste précédent, prédécesseur, "
        "prédécesseurs, antécédents, antecessor, predecessora, estação anterior, origem",
    ),
    "join": Field("text", "whether it assembles (all) or merges (any)", "join, join rule"),
    "split": Field("text", "how it splits its jobs", "split, split rule"),
    "per unit": Field(
        "number",
        "its parts in a finished unit",
        "pieces per unit, cycles per unit, qty per unit, quantity per unit, per unit, "
        "usage, usage per unit, "
        "bom qty, bom quantity, bom factor, menge per unit, anzahl per unit, cantidad per unit, "
        "quantité per unit, qté per unit, quantidade per unit, qtd per unit, verbaumenge",
    ),
    "quantity": Field("number", "its parts that the next station takes for one job"),
    "rework": Field(
        "share",
        "the share that is done again",
        "rework, re work, re test, rework rate, rework share, retest, retest rate, "
        "redo, redo rate, repeat rate, "
        "nacharbeit, nacharbeitsquote, nacharbeitsanteil, retrabajo, retrabajo rate, reproceso, "
        "reproceso rate, retouche, retouches, retouche rate, reprise, reprise rate, retrabalho, "
        "retrabalho rate",
    ),
    "rework to": Field(
        "text",
        "where rework goes",
        "rework to, rework at, rework goes to, rework back to, back to, returns to, return to, "
        "rework destination, nacharbeit an, nacharbeit nach, zurück zu, vuelve a, retour à, "
        "volta para",
    ),
    "rework time": Field(
        "time",
        "the time of rework",
        "rework time, nacharbeitszeit, retrabajo time, retouche time, retrabalho time",
    ),
    "sampling": Field(
        "share",
        "the share of the jobs that it works on",
        "sampling, sampling rate, sample rate, sampled, inspection rate, inspected, "
        "share inspected, inspection frequency, sampling frequency, visit ratio, take rate, "
        "stichprobe, stichprobenanteil, prüfquote, prüfanteil, muestreo, muestreo rate, "
        "échantillonnage, échantillonnage rate, prélèvement, prélèvement rate, amostragem, "
        "amostragem rate",
    ),
    # Several jobs at a time
    "batch": Field(
        "number",
        "jobs that are served together",
        "batch, batch qty, batch quantity, pieces per batches, pieces per cycles, "
        "qty per cycles, pieces at once, oven load, load size, nests, charge, chargengröße, "
        "chargenmenge, carga size, fournée",
    ),
    "yields": Field(
        "number",
        "jobs that it makes of one",
        "yields, cavities, cavity count, cavitation, pieces out, pieces per sheets, "
        "pieces per blank, pieces per bar, kavitäten, nutzen, fachzahl, cavidades, empreintes",
    ),
    "transfer": Field(
        "number",
        "the jobs that go on together in one container",
        "transfer batch, transfer lot, container size, container quantity, behältermenge",
    ),
    "containers": Field(
        "number", "the containers that come back from the next station", "containers, behälter"
    ),
    "pack": Field(
        "number",
        "jobs that it packs into one",
        "pack, pack qty, pack quantity, case pack, case size, pieces per packs, qty per packs, "
        "verpackungseinheit, vpe, gebindegröße, packungsgröße, colisage",
    ),
    # Products
    "product": Field(
        "text",
        "the product",
        "product, product type, product family, part, part type, model, variant, sku, article, "
        "family, produkt, artikel, variante, typ, producto, modelo, produit, référence, produto",
    ),
    "share": Field(
        "number",
        "the product's share of the jobs",
        "share, volume, annual volume, annual demand, "
        "mix, product mix, product share, mix share, volume share, proportion, anteil, "
        "mengenanteil, mezcla, proporción, participación, répartition, proporção, participação",
    ),
    "changeover": Field(
        "time",
        "the time of a changeover",
        "changeover, change over, setup, set up, c/o, co, c/o time, changeover duration, "
        "setup duration, setup per batches, setup per lot, changeover per lot, "
        "changeover per batches, rüstzeit, rüsten, umrüstzeit, rüstdauer, cambio, cambio formato, "
        "preparación, changement, changement série, changement format, réglage, troca, preparação",
    ),
    "lot time": Field(
        "time",
        "a time that comes once for each lot",
        "teardown, tear down, teardown per lot, teardown time per lot, teardown time per batches, "
        "fixed time per lot, fixed time per batches, fixed time per order, cleanup per lot, "
        "cleanup time per lot, cleaning per lot, cleaning time per lot, cleaning time per batches, "
        "abrüstzeit, abrüsten, fixe time per los, feste time per los, fixzeit per los, desmontaje, "
        "fijo time per lote, démontage, fixe time per lot, desmontagem, fixo time per lote",
    ),
    "lot": Field(
        "number",
        "jobs between two changeovers",
        "lot, lot qty, lot quantity, run size, run length, campaign, pieces per lot, "
        "pieces per run, pieces per changeover, pieces per setup, pieces between changeovers, "
        "pieces between setups, changeover every, setup every, losgröße, los, lote, série size",
    ),
    # Stops
    "stop": Field(
        "text",
        "the cause of a stop",
        "stop, failure mode, failure type, failure, fault, fault type, cause, reason, mode, "
        "stop reason, stop type, stop cause, downtime reason, failure cause, störung, störungsart, "
        "störgrund, fehlerart, ausfallart, ursache, modo fallo, modo falla, tipo fallo, avería, "
        "causa, parada, mode défaillance, mode panne, type panne, panne, arrêt, modo falha, "
        "tipo falha, falha",
    ),
    "every": Field(
        "mixed",
        "the time or jobs between stops",
        "every, stop every, stops every, interval, stop interval, pieces between stops, "
        "cycles between stops, intervall, alle, cada, intervalo, a cada, tous, toutes, intervalle",
    ),
    "lasts": Field(
        "time",
        "the length of a stop",
        "lasts, duration, stop duration, stop time, stop length, dauer, duración, durée, duração",
    ),
    "mcbf": Field(
        "number",
        "the mean number of cycles between failures",
        "mcbf, cycles between failures, pieces between failures, cycles to failure",
    ),
    "mttr std": Field("time", "the standard deviation of the repair time"),
    "mttr cv": Field("share", "the coefficient of variation of the repair time"),
    "mttr scv": Field("number", "the SCV of the repair time"),
    "mttr distribution": Field("text", "the distribution of the repair time"),
    "oee": Field(
        "share",
        "the OEE",
        "oee, efficiency, machine efficiency, overall equipment effectiveness, gae, "
        "gesamtanlageneffektivität, nutzungsgrad, effizienz, wirkungsgrad, eficiencia, trs, "
        "efficacité, rendement, rendimiento, rendimento",
    ),
    "performance": Field(
        "share",
        "the share of its speed that it reaches",
        "performance, performance rate, performance efficiency, time efficiency, speed factor, "
        "leistungsgrad, desempeño, desempenho",
    ),
    # People
    "operator": Field(
        "text",
        "who operates it; stations with the same name share that operator",
        "operator, operated by, operator crew, operator pool, operator group, worker, "
        "assigned operator, manned by, staffed by, tended by, bediener, bedient von, werker, "
        "operario, operador, opérateur",
    ),
    "operators": Field(
        "number",
        "the number of its operators",
        "operators, operator count, workers, people, staff, headcount, manning, labor, labour, "
        "fte, crew size, mitarbeiter, personal, personen, operarios, operadores, personas, "
        "opérateurs, effectif, pessoas",
    ),
    "crew size": Field("number", "operators who tend its machines"),
    "needed": Field(
        "number",
        "the operators that one job needs",
        "operators needed, operators required, workers needed, workers required, people needed, "
        "people required, persons needed, persons required, staff needed, staff required, "
        "crew needed, crew required, benötigte mitarbeiter, benötigte werker, benötigte personen, "
        "personalbedarf, mitarbeiterbedarf, operarios necesarios, operarios requeridos, "
        "opérateurs nécessaires, opérateurs requis, operadores necessários",
    ),
    "setter": Field(
        "text",
        "who does its changeovers",
        "setter, tool setter, die setter, setup by, set up by, setup crew, set up crew, "
        "setup team, setup operator, setup technician, changeover by, changeover crew, "
        "changeover team, einrichter, rüster, rüstteam, ajustador, preparador, régleur",
    ),
    "repairers": Field(
        "text",
        "who repairs it",
        "repairers, repairer, repairmen, repairman, repair crew, repair crews, repaired by, "
        "maintenance crew, maintenance team, maintenance staff, technicians, technician, "
        "mechanics, mechanic, fitters, instandhalter, techniker, mechaniker, mecánicos, técnicos, "
        "réparateurs, techniciens, mécaniciens, mantenedores",
    ),
    "shared repairers": Field("number", "repairers for all stations together"),
    "attended": Field(
        "time", "the part of the cycle for which the operator stays", "attended, attendance"
    ),
    "extra time": Field("time", "time that comes on top of the cycle time"),
    "handling": Field(
        "time",
        "manual time",
        "load time, loading time, unload time, unloading time, load/unload time, "
        "load and unload time, handling time, manual time, manual work, operator time, labor time, "
        "labour time, handzeit, nebenzeit, beladezeit, manuelle time, carga time, manuel time, "
        "chargement time",
    ),
    # Working hours
    "shifts": Field(
        "number",
        "shifts per day",
        "shifts, shifts per day, schichten, schichten per day, turnos, turnos per day, équipes, "
        "équipes per day, postes per day",
    ),
    "shift length": Field(
        "time",
        "the length of a shift",
        "hours per shift, minutes per shift, shift length, shift hours, shift duration, "
        "shift time, schichtlänge, schichtdauer, duración shift, duração shift",
    ),
    "hours per day": Field(
        "time",
        "working time per day",
        "hours per day, minutes per day, daily hours, working hours per day, "
        "operating hours per day, available hours per day, arbeitsstunden per day, "
        "betriebsstunden per day",
    ),
    "working time": Field(
        "time",
        "working time",
        "working time, working hours, operating hours, available time, available hours, "
        "arbeitszeit, betriebszeit, jornada, disponible time, disponível time, ouverture time",
    ),
    "breaks": Field(
        "time",
        "breaks per shift",
        "breaks, break, breaks per shift, break per shift, break time per shift, "
        "break minutes per shift, pause, pausen, pausenzeit, pausas, descanso, descansos, pauses",
    ),
    "days": Field(
        "number",
        "working days per week",
        "days per week, working days per week, workdays per week, arbeitstage per week",
    ),
    # What is asked of the plant
    "demand": Field(
        "rate",
        "the demand",
        "demand, customer demand, bedarf, nachfrage, kundenbedarf, demanda, demande",
    ),
    "takt": Field("time", "the takt time", "takt, customer takt, kundentakt, taktzeit"),
    # Headings that have to be asked about
    "capacity": Field(
        "number",
        "a capacity",
        "capacity, machine capacity, station capacity, oven capacity, kapazität, capacidad, "
        "capacité, capacidade",
    ),
    "count": Field(
        "number",
        "a count",
        "qty, quantity, count, anzahl, menge, cantidad, quantité, qté, quantidade, qtd",
    ),
}

CONVEYOR_COLUMNS = {
    "conveyor length": Field(
        "measure",
        "the conveyor's length",
        "conveyor length, belt length, bandlänge, förderlänge, longitud transportador, "
        "longueur convoyeur, comprimento esteira",
    ),
    "conveyor speed": Field(
        "measure",
        "the conveyor's speed",
        "conveyor speed, belt speed, bandgeschwindigkeit, fördergeschwindigkeit, "
        "velocidad transportador, vitesse convoyeur, velocidade esteira",
    ),
    "pitch": Field("measure", "the length that one job takes up", "pitch, teilung"),
    "lanes": Field(
        "number", "jobs side by side on the conveyor", "lanes, bahnen, spuren, carriles, voies"
    ),
    "accumulates": Field(
        "text", "whether jobs close up on the conveyor", "accumulates, accumulating, staufähig"
    ),
    "start level": Field(
        "measure", "the level at which a starved station starts", "start level, prime level"
    ),
    "resume level": Field(
        "measure", "the level at which the blocked feeding station resumes", "resume level"
    ),
    "catch up level": Field(
        "measure", "the level from which a station catches up", "catch up level, catchup level"
    ),
}
_CONTROLS = {
    "restart": Field(
        "time", "the time to start after a halt", "restart, ramp up, wiederanlaufzeit, anlaufzeit"
    ),
    "catch up": Field(
        "mixed",
        "its speed while it catches up",
        "catch up, catch up speed, catch up factor, catchup, catchup speed, aufholgeschwindigkeit",
    ),
}

FIELDS = _SERIES | _PLANT | CONVEYOR_COLUMNS | _CONTROLS
SERIES_FIELDS = tuple(_SERIES)
BUFFERS = ("buffer before", "buffer after", "buffer")

# Words that are one word for the purpose of a heading.
SAME_WORDS = {
    "per": "pro je por par",
    "of": "de del da do du des der di the la le les el en em",
    "number": "no nr nb nbr num núm número nummer numéro",
    "mean": "average avg mittlere mittlerer mittelwert medio media promedio moyen moyenne",
    "time": "times zeit tiempo temps tempo",
    "size": "sizes größe tamaño taille tamanho",
    "rate": "tasa taux taxa",
    "hours": "stunden horas heures",
    "minutes": "minuten minutos",
    "days": "tage días jours",
    "buffer": "puffer pufferplätze puffergröße pufferkapazität pulmón pulmão tampon",
}
# Beside a word for a buffer.
SIDES = {
    "before": "input upstream inbound infeed incoming vor davor vorher antes previo anterior "
    "entrada avant amont entrée",
    "after": "output downstream outbound outfeed outgoing behind nach danach nachher después "
    "posterior salida après aval sortie depois após saída",
}
FILLERS = (
    "of number mean nominal nominale actual est estimated time station size capacity places slots "
    "anzahl plätze capacidad capacité capacidade stock nombre"
)

# Stops that come by plan, and not by chance.
PLANNED = (
    r"\bpm\b|\bcip\b|maint|clean|tool|\btips?\b|dress|calib|change|refill|reload|wartung|reinig|"
    r"wechsel|werkzeug|manten|limpi|cambio|herram|nettoy|outil|entretien|manuten|limpez|troca|ferram"
)
# In a heading that is not known, these say that it may change the flow, whatever its cells hold.
FLOW_WORDS = (
    r"batch|\blots?\b|set-? ?up|changeover|rework|\bfeed|parallel|shared|\brout|sampl|bypass|"
    r"\bactive\b|\benabled\b|\bin use\b|\bshift|\bcrew|operator|pallet|carrier|kanban|fail|"
    r"branch|stream|\bnext\b|succes|predec|parent|alternat|backup|standby|optional|overlap|"
    r"capac|kapaz|limit|\bstop|\bdown|break|scrap|buffer|puffer|basis|\b(?:per|pro|por|par|je)\b|"
    r"rust|nacharbeit|schicht|bediener|ausweich|ausfall|\bstor|\blotes?\b|retrab|turno|paralel|"
    r"compartid|partag|retouche|panne|averia|parada|fallo|falha"
)
# These do so where several stations have the same cell, since they may share what it names.
SHARED_WORDS = (
    r"machine|maschine|maquina|equip|re[sc]+ourc?e|recurso|robot|\btool|fixture|person|assigned|"
    r"\bteam|\bwho\b|group|gruppe|grupo|\bpool|\bbank|staff|associate|employ|labou?r|attend|"
    r"\brun by|mitarbeit|empleado|trabajador|trabalhador|funcionario|colaborador|ouvrier|"
    r"conducteur|equipe|crane|\bkran|\bgrua|\bagv|forklift|maint|repair|asset|inventa|serial|"
    r"anlage|work ?cent|station|arbeitsplatz|poste|puesto|posto"
)
# Headings of columns that change the flow by words, and so hold no number to ask about.
WORDED_HEADINGS = ("crew", "operator", "basis", "join", "split", "product", "distribution", "days")
# A note or a name that gives a number which belongs in a column.
COUNT_IN_WORDS = (
    r"\b(?:batch|lot|load)(?:es|s)? of \d|\d+ (?:\w+ )?(?:at a time|at once|(?:in )?parallel)"
    r"|\(\d+ ?[x\u00d7]\)|(?:^|(?<!\d) |\()[x\u00d7] ?\d\)?$|^\d+ ?[x\u00d7] "
    r"|\b([a-z]+) ?\d+ ?(?:[/&+,]|and|und) ?\1 ?\d+$"
)
# A cell that is, or a note that gives, the several pieces for which a time holds.
_SEVERAL = (
    r"(?:\b(?:per|pro|je|por|par|for|fur) |/ ?)(?:(?!1\b)\d+ ?(?:$|pc|pi?e|parts|pz|un|ea|st|teil)"
    r"|(?:lot[e]?|los|batch|charge|order|auftrag|pallet|pair|paar|dozen|hundred|thousand)\b)"
)
BASIS_IN_WORDS = (
    rf"^(?:s|sec|min|h|hrs?|std)? ?{_SEVERAL}\w*\.?$|(?:time|zeit|tiempo|temp[so]).*{_SEVERAL}"
)
# Headings of a column whose words say what each time is for.
TIME_KINDS = r"\btime (?:code|type|key|kind)|zeit(?:art|schlussel)|\btipo de t(?:ie|e)mpo"
SAMPLE_IN_WORDS = (
    r"\b(?:1|one) (?:in|of|out of) \d|\bevery (?:\d+(?:nd|rd|th)|other|second|third|fourth|fifth|"
    r"tenth) (?:part|piece|job|unit)"
)
# A name or a short cell of a machine that not every job passes, or of a choice of machines.
ALTERNATIVE = (
    r"\b(?:alternat(?:e|iv\w*|if)|back-?up|stand-?by|ausweich\w*|overflow|optional|opcional|"
    r"optionnel|inactive?|inaktiv|decommissioned|out of service|stillgelegt|disabled|"
    r"deactivated|mothballed|not in use|ausser betrieb)\b|\((?:alt\.?|spare)\)|^\(?(?:or|oder) "
    r"| alt\.?$|(?<=\d) (?:or|oder|ou|o) .*\d$"
)
# In a name, a further visit to a machine.
REVISIT = (
    r"\b(?:(?:\d(?:st|nd|rd|th)|first|second|third) (?:pass|visit|time)|(?:pass|visit) \d|again|"
    r"revisit|return|\d\. (?:durchlauf|durchgang))\b"
)
# A note on one person or thing that serves several stations.
SHARING_IN_WORDS = (
    r"\b(?:one|1|single|same) (?:setter|operator|person|worker|robot|technician|fitter|crane)\b"
    r".*\b(?:all|both)\b(?! (?:day|shifts?|the time))"
)
# A note that may tie its station to another one that it names.
TIE_IN_WORDS = (
    r"\bsame (?:machine|operator|person|worker|robot)|\bshare[ds]\b|\balternative (?:to|for)\b|"
    r"\beither\b|\binstead of\b|\b(?:an)?statt\b|\btakes? turns\b|\bin place of\b|"
    r"\bparallel (?:to|with|zu)\b|\b(?:gleiche|selbe|dieselbe) maschine|\bm(?:isma|eme|esma) ma[cq]"
)
# Headings of columns that number the rows.
IDENTIFIERS = (
    r"|#|(?:.* )?(?:id|no|nr|num|n°|number|nummer|numero|#|code|codigo|ref|tag|key)\.?"
    r"|(?:.* )?(?:[gu]uid|address|adresse|barcode|ean|gtin|ip|s/n|reference|identifier|kennung)"
    r"|id\b.*|(?:cod(?:e|igo)|serial|asset|inventar).*"
    r"|index|row|pos\.?|position|item|seq\.?|sequence|order|lfd.*"
    r"|\w{3,}(?:nummer|-?nr\.?)"
)
# Words of the headings that describe a station: where, since when, whose, of what kind or build.
DESCRIPTIVE = (
    r"\b(?:year|baujahr|ano|annee|age|alter|edad|idade|dated?|datum|fecha|data|installed|updated|"
    r"rev|revision|version|hall|halle|nave|bay|building|gebaude|edificio|batiment|room|raum|floor|"
    r"area|bereich|zone|zona|cell|zelle|location|standort|ort|ubicacion|emplacement|local|"
    r"localizacao|site|plant|werk|planta|usine|factory|fabrica|department|dept|abteilung|"
    r"departamento|departement|atelier|sector|secteur|setor|section|phone|e-?mail|contact|owner|"
    r"responsible|responsable|responsavel|verantwortlich\w*|supervisor|manager|engineer|planner|"
    r"meister|author|source|quelle|fuente|fonte|(?:measured|checked|approved|created) by|customer|"
    r"kunde|cliente?|\w*type?|tipo|kind|art|\w*modell?[eo]?|make|brand|marca|marque|manufacturer|"
    r"hersteller|fabrikat|fabricante?|oem|vendor|supplier|lieferant|proveedor|fournisseur|"
    r"fornecedor|class|klasse|categor\w+|kategorie|family|technology|status|estado|statut|"
    r"condition|criticality|colou?r|farbe|couleur|material|drawing|zeichnung\w*|document|"
    r"instruction|sop|program|photo|picture|link|url|power|kw|kwh|kva|energy|energi[ae]\w*|"
    r"anschluss\w*|potencia|puissance|voltage|pressure|temperatur[ae]?|noise|co2|weight|gewicht|"
    r"scenario|szenario|project|projekt|company|country|region|division|business unit|observer|"
    r"value[ -]add(?:ed|ing)?|n?va|warranty|garantie|risk|safety|"
    r"peso|poids|footprint|m2|\w*flache|superficie|surface|width|height)\b"
)
CURRENCY = r"[$\u20ac\u00a3\u00a5]|\b[kt]?(?:eur|euros?|usd|gbp|chf|brl|mxn)\b"
MONEY = (
    r"\b(?:co(?:st|ut)s?|cost[eio]s?|custos?|prices?|precios?|precos?|prix|prezzo|invest\w*|"
    r"inversion|capex|opex|budget|wages?|salar\w+|salaire|depreciation|amorti\w+|tarifa?|revenue|"
    r"margin|labou?r rate|(?:asset|book|replacement) value)\b|kosten|preis|stundensatz|lohn|"
    r"\b(?:machine[ -]hour rate|burden|overheads?|account|konto|currency|wahrung)\b|"
    rf"abschreibung|{CURRENCY}"
)
# Headings of a column that names operations, and not machines or areas.
OPERATIONS = r"\b(?:op|operati?on|operacion|operacao|step|seq|sequence|avo|arbeitsgang|vorgang)\b"
# Those whose numbers give the order of the operations, and those whose numbers may.
SEQUENCE = (
    rf"{OPERATIONS}|\b(?:se[cq]u?encia|etap[ae]|paso|schritt|\w*folge|"
    r"(?:vorgangs|arbeitsgang)n\w*r)\b"
)
NUMBERING = (
    r"(?:(?:stations?|process|line|routing|flow|sort\w*)[ _-]?)?"
    r"(?:#|no|nr|n°|number|nummer|numero|order|orden|ordre|ordem|rank|pos|position|lfd.*)\.?|sort.*"
)
# Headings of a column that names the one machine on which an operation runs.
ASSETS = (
    r"(?:asset|equipment|machine|maschinen?|maquina|equipo|equipamento|anlagen?|inventory|inventar|"
    r"betriebsmittel)(?:[ _-]?(?:id|no|nr|number|nummer|numero|tag|#)\.?)?"
)
WORK_CENTRES = r"work ?cent(?:er|re)|wc|arbeitsplatz|resource"
# The end of the name of one machine, as in "Drill press" and "Lathe 2".
MACHINES = (
    r"(?:\b(?:machine|press|lathe|mill|drill|saw|grinder|robot|laser|printer|vmc|hmc|cnc)|"
    r"maschine|presse|sage|frase)[ -]?\d*$"
)
CONVEYORS = r"\b(?:conveyor|belt|convoyeur|transportador|esteira)\b|forderband|rollenbahn"
NOTES = (
    r".*\b(?:notes?|notas?|notiz|comm?ent|remar[kq]|bemerk|kommentar|anmerk|observa|descri|"
    r"beschreib|hinweis|memo|info|details?\b|obs\b|opmerk|(?:frei|lang|kurz)?text\b|to ?do\b).*"
)
