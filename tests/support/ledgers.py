"""A ledger on the bench, with its reports and field records."""

from wearline.fleet.fleet import Fleet, Settings
from wearline.fleet.intake import file_records
from wearline.lifetime.monte_carlo import MonteCarlo
from wearline.schema.records import parse_record
from wearline.service.inbox import Inbox
from wearline.store.ledger import Ledger

from .fleets import MODEL, date, time_ms
from .reports import device, payload


class Book:
    def __init__(self, path):
        self.path, self.ledger = path, Ledger(path, create=True)

    def take(self, messages):
        Inbox(self.ledger, "wearline", keep_outbox=False).file(messages)
        assert self.ledger.refusals() == []
        return self

    def run(self, name, rate, years, start=0.0, every=0.25, count=1, module=1, **fields):
        """Steady wear from one year to another."""
        ages = [every * n for n in range(1, round(years / every))] + [years]
        return self.take(
            (
                f"wearline/{name}/report",
                payload(
                    device(rate * age, years=age, count=count, module=module, **fields),
                    model=MODEL,
                    sequence=round(1e6 * (start + age)),
                    time_ms=time_ms(start + age),
                ),
            )
            for age in ages
        )

    def record(self, name, event, year, **fields):
        return self.records([{"converter": name, "event": event, "date": date(year), **fields}])

    def records(self, rows):
        file_records(self.ledger, [parse_record(row) for row in rows])
        return self

    def fleet(self, approximate=True, today=None, model_error=10.0, **settings):
        """Forecasts count from the year `today`; by default, from each converter's last sample."""
        fleet = Fleet(self.ledger, Settings(MonteCarlo(model_error=model_error), **settings))
        fleet.today_ms = 0 if today is None else time_ms(today)
        fleet.load()
        list(fleet.forecast(list(fleet.cases), approximate))
        assert fleet.faults == {}
        return fleet
