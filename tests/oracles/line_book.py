"""Orders on a row of stations, by "Orders on a line" in docs/forecasts.md."""

from oracles.plant import TICKS, Plant, ticks


class Entry:
    def __init__(self, order):
        self.product, self.priority = order.product, order.priority or 0
        self.to_start = self.lacking = order.quantity
        self.wait = ticks(order.release or 0)
        self.done = None


class LineBook(Plant):
    def __init__(self, line, orders, draw):
        super().__init__(line, draw)
        self.book, self.begun = [Entry(order) for order in orders], []

    def times(self):
        while any(entry.done is None for entry in self.book):
            self.run(self.now / TICKS + 10)
        return [entry.done / TICKS for entry in self.book]

    def countdowns(self):
        yield from super().countdowns()
        yield from ((entry, "wait") for entry in self.book if entry.wait > 0)

    def next_entry(self):
        released = [entry for entry in self.book if entry.wait == 0 and entry.to_start]
        begun = [entry for entry in self.begun if entry.to_start]
        return begun[0] if begun else max(released, key=lambda e: e.priority, default=None)

    def sources(self, station):
        return None if station.first and not self.next_entry() else super().sources(station)

    def new_job(self, station):
        job, entry = super().new_job(station), self.next_entry()
        if entry not in self.begun:
            self.begun.append(entry)
        entry.to_start -= 1
        job.product = entry.product
        return job

    def leave(self, job, station, good):
        super().leave(job, station, good)
        own = [entry for entry in self.begun if entry.product == job.product and entry.lacking]
        if not good:
            own[-1].to_start += 1
            return
        own[0].lacking -= 1
        if own[0].lacking == 0:
            own[0].done = self.now
