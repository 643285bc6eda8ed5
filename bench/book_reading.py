"""How long a book of 5,000 orders and its schedule of 50,000 operations take to read."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import tandemq as tq
from common import print_table
from export_reading import export

ORDERS = 5_000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for title, table in export(500).items():
            Path(folder, f"{title}.csv").write_text("\n".join(",".join(map(str, r)) for r in table))
        shop = tq.read_line(folder, scv=0.25)
    parts = [route.name for route in shop.routes or ()]
    orders = [
        tq.Order(parts[k % len(parts)], 10, name=f"W-{k}", due="2027-03-01") for k in range(ORDERS)
    ]
    book = tq.forecast(shop, orders=orders, start="2027-01-04 06:00", runs=10)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for ending in ("csv", "xlsx", "json"):
            first, second = (Path(folder, f"{name}.{ending}") for name in ("orders", "plan"))
            tq.save(book, first)
            tq.save(book.schedule(), second)
            start = time.process_time()
            read = tq.read_orders(first, shop)
            between = time.process_time()
            plan = tq.read_schedule(second, shop, read)
            rows.append((ending, f"{between - start:.1f}", f"{time.process_time() - between:.1f}"))
            assert (read, len(plan)) == (orders, 10 * ORDERS)
    print_table("Reading a book, in s of CPU", ("file", "orders", "schedule"), rows)


if __name__ == "__main__":
    main()
