"""A small instance with every kind of column, so that the reader is tested apart from either problem."""

from typing import Annotated, Literal

import pytest
import xlsxwriter
from pydantic import Field

from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_instance
from ewo_cli.files.schema import (
    Amount,
    Instance,
    IsoWeek,
    Key,
    Moment,
    Name,
    Names,
    Positive,
    Refers,
    Row,
    Table,
    Time,
    Week,
    Whole,
)

SKU = Refers("skus", "sku")


class Sku(Row):
    sku: Annotated[Name, Key()]
    kind: Literal["ice_cream", "yoghurt"] = "yoghurt"
    pack_rate: Positive = 1.0
    shelf_life: Whole | None = None
    goes_with: Annotated[Names, SKU] = ()
    family: Name | None = None
    due: Time | None = None


class Demand(Row):
    sku: Annotated[Name, SKU]
    week: Week
    quantity: Amount
    cost: Amount | None = None


class Offer(Row):
    sku: Annotated[Name, Key(), SKU]
    week: Annotated[Week | None, Key()] = None
    available: Amount | None = None
    price: Amount | None = None


class Changeover(Row):
    line: Annotated[Name, Key()]
    before: Annotated[Name, Key(), Refers("skus", "sku", wildcard=True)] = Field(alias="from")
    after: Annotated[Name, Key(), Refers("skus", "sku", wildcard=True)] = Field(alias="to")
    minutes: Amount | Literal["forbidden"]


class Shop(Instance):
    weeks: Annotated[Whole, Field(gt=0)] = 52
    open_late: bool = False
    start: Moment | None = None
    first_week: IsoWeek | None = None
    skus: Table[Sku]
    demand: Table[Demand] = Table.empty(Demand)
    supply: Table[Offer] = Table.empty(Offer)
    changeovers: Table[Changeover] = Table.empty(Changeover)


SKUS = "skus: [{sku: A}, {sku: Crème}, {sku: 2030}]\n"


def read(folder, yaml, **files):
    """Writes instance.yaml and NAME.csv for each further argument (text or bytes), and reads them."""
    for stem, content in files.items():
        (folder / f"{stem}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "instance.yaml").write_text(yaml, encoding="utf-8")
    return read_instance(folder, Shop)


def refusal(folder, yaml, **files):
    with pytest.raises(InputError) as caught:
        read(folder, yaml, **files)
    return str(caught.value).replace(f"{folder}/", "")


def rows(table, count=3):
    return [tuple(dict(row).values())[:count] for row in table]


def workbook(path, **sheets):
    """Each sheet is a list of rows, or a function that fills it."""
    with xlsxwriter.Workbook(path, {"default_date_format": "dd.mm.yyyy hh:mm"}) as book:
        for name, content in sheets.items():
            sheet = book.add_worksheet(name)
            if callable(content):
                content(book, sheet)
            else:
                for number, row in enumerate(content):
                    sheet.write_row(number, 0, row)
    return path
