"""Each kind of export, in the tables of both problems, and the files that only look like one."""

from datetime import date, datetime, time

import pytest

import ewo_cli
from ewo_cli.files.reader import read_table
from ewo_cli.files.writer import instance_sha256, write_instance
from ewo_cli.planning.tables.read import ProductionRow
from ewo_cli.scheduling.instance.calendar import calendars
from tests.files.trade import CHAIN, PLANT, export, of_reading, refusal, values

LONG = "sku,retailer,week,quantity"
FIELDS = {
    "demand": "week quantity",
    "receipts": "week quantity",
    "hours": "week hours",
    "safety_stock": "week quantity",
    "fixed_production": "week quantity",
    "initial_stock": "item quantity best_before",
    "closing_stock": "sku quantity",
    "recipes": "sku ingredient amount",
    "ingredients": "ingredient shelf_life_weeks",
    "skus": "shelf_life_weeks min_remaining_weeks",
    "lanes": "destination lead_weeks",
    "downtime": "start end",
    "resources": "capacity start end",
    "orders": "product quantity due",
    "products": "product demand ageing_hours",
    "bases": "base max_hold_hours",
    "tanks": "capacity clean_minutes",
    "lines": "stage clean_hours",
    "changeovers": "before after minutes",
    "changeover_rules": "before after minutes",
    "attributes": "product attribute value",
    "rates": "line",
}
SETTINGS = {
    "resources": {"needs": [{"line": "P", "task": "pack", "resource": "crew"}]},
    "changeover_rules": {"attributes": [{"product": "A", "attribute": "nuts", "value": "yes"}]},
}


def sheet(rows, merged=(), formats=()):
    def fill(book, sheet):
        for area in merged:
            sheet.merge_range(area, "")
        styles = {cell: book.add_format({"num_format": code}) for cell, code in dict(formats).items()}
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, styles.get(f"{'ABCDEFGH'[column]}{row + 1}"))

    return fill


def case(table, content, right, warning=None, **keys):
    return table, content, keys, right, warning


NOVEMBER = [(3, 10), (4, 70), (5, 70), (6, 70), (7, 70), (8, 10)]
WIDE = "sku,retailer,"
READ = {
    "a month in figures": case("demand", f"{LONG}¶A,S,2026-11,300", NOVEMBER),
    "a month by name": case("demand", f"{WIDE}Nov-26¶A,S,300", NOVEMBER),
    "a month without its year": case("demand", f"{WIDE}Nov¶A,S,300", NOVEMBER),
    "a column of months": case("demand", "sku,retailer,month,quantity¶A,S,11.2026,300", NOVEMBER),
    "years and months apart": case("demand", "sku,retailer,Year,Month,quantity¶A,S,2026,11,300", NOVEMBER),
    "a year above months": case("demand", f",,2026¶{WIDE}Nov¶A,S,300", NOVEMBER),
    "the ends of months": case("demand", f"{WIDE}2026-11-30,2026-12-31¶A,S,300,", [(8, 300)], None, period="day"),
    "a stated month": case("receipts", "item,site,week,quantity¶A,D,2026-11-15,300", NOVEMBER, period="month"),
    "deliveries on the first": case(
        "receipts", "item,site,week,quantity¶A,D,2026-11-01,5¶A,D,2026-12-01,6", [(3, 5), (8, 6)]
    ),
    "a level by month": case("safety_stock", "sku,site,Nov 2026¶A,D,5", [(week, 5) for week in range(4, 8)]),
    "hours by month": case(
        "hours", "factory,stage,line,Nov 2026¶F,pack,cups,5", [(week, 5) for week in range(4, 8)], per="week"
    ),
    "a month's hours, shared out": case(
        "hours",
        "factory,stage,line,Oct 2026,Nov 2026¶F,pack,cups,200,120",
        [(1, 40), (2, 40), (3, 40), (4, 30), (5, 30), (6, 30), (7, 30)],
        per="month",
    ),
    "months that share a week": case(
        "fixed_production",
        "sku,factory,Nov 2026,Dec 2026¶A,F,300,31",
        [*NOVEMBER[:-1], (8, 16), (9, 7), (10, 7), (11, 7), (12, 4)],
    ),
    "a month that sums its weeks": case(
        "demand",
        f"{WIDE}2026-W45,2026-W46,2026-W47,2026-W48,Nov 2026¶A,S,1,2,3,4,10",
        [(4, 1), (5, 2), (6, 3), (7, 4)],
        ignore="Nov 2026",
    ),
    "weeks that wrap": case("demand", f"{WIDE}W52,W53,W1¶A,S,1,2,3", [(11, 1), (12, 2), (13, 3)]),
    "weeks that wrap, downwards": case("demand", f"{LONG}¶A,S,52,1¶A,S,53,2¶A,S,1,3", [(11, 1), (12, 2), (13, 3)]),
    "a year above weeks": case("demand", f",,2026,,2027¶{WIDE}52,53,1¶A,S,1,2,3", [(11, 1), (12, 2), (13, 3)]),
    "weeks below a year": case("demand", f"{WIDE}2026,¶,,43,44¶A,S,1,2", [(2, 1), (3, 2)]),
    "years, months and weeks": case("demand", f",,2026,¶,,Oct,Nov¶{WIDE}44,45¶A,S,1,2", [(3, 1), (4, 2)]),
    "weeks above a measure": case("demand", f",,W1,W2¶{WIDE}Qty,Qty¶A,S,1,2", [(1, 1), (2, 2)]),
    "dates below weeks": case("demand", f"{WIDE}W43,W44¶,,19.10.2026,26.10.2026¶A,S,1,2", [(2, 1), (3, 2)]),
    "units below the header": case("demand", f"{LONG}¶,,,kg¶A,S,1,2", [(1, 2)]),
    "a dash for a unit": case("demand", f"{LONG}¶,,,-¶A,S,1,2", [(1, 2)]),
    "a column of years": case("demand", "sku,retailer,year,week,quantity¶A,S,2027,2,5", [(14, 5)]),
    "calendar weeks in hours": case(
        "hours", "factory,stage,family,week,hours¶F,pack,cups,KW 43,8", [(2, 8)], week_numbers="calendar"
    ),
    "early weeks of SAP": case("demand", f"{LONG}¶A,S,53.2026,1¶A,S,01.2027,2", [(12, 1), (13, 2)]),
    "stated weeks": case("demand", f"{LONG}¶A,S,2027-02,1", [(14, 1)], period="week"),
    "hours by day": case(
        "hours", "factory,stage,family,12.10.2026,13.10.2026¶F,pack,cups,8,8", [(1, 16)], period="day"
    ),
    "lead days": case("lanes", "from,to,Lead time (days)¶F,D,11¶D,S,4¶D,K,3", [("D", 2), ("S", 1), ("K", 0)]),
    "life in days": case("ingredients", "ingredient,shelf_life_days¶milk,20", [("milk", 2)]),
    "life in months": case(
        "ingredients", "ingredient,MHD Monate¶milk,6", [("milk", 26)], columns={"shelf_life_weeks": "MHD Monate"}
    ),
    "a long lead time": case("lanes", "from,to,lead_weeks¶F,D,21", [("D", 21)], "lead_days"),
    "hours for minutes": case("tanks", "tank,capacity,clean_hours¶T,1000,1.5", [(1000, 90)]),
    "minutes for hours": case(
        "lines", "line,stage,clean_minutes¶M,mix,¶P,pack,30", [("mix", None), ("pack", 0.5)], "no effect"
    ),
    "days for hours": case("bases", "base,max_hold_days¶X,2", [("X", 48)]),
    "durations": case("changeovers", "line,from,to,minutes¶*,A,B,0:30¶*,B,A,1 h", [("A", "B", 30), ("B", "A", 60)]),
    "a time cell": case(
        "products",
        sheet([["product", "demand", "ageing_hours"], ["A", 5, time(1, 30)], ["B", 5]], formats={"C2": "h:mm"}),
        [("A", 5, 1.5), ("B", 5, 0)],
    ),
    "date and time apart": case(
        "downtime", "resource,Start date,Start time,End date,End time¶P,13.10.2026,08:00,14.10.2026,09:00", [(26, 51)]
    ),
    "one date, two times": case("downtime", "resource,date,start,end¶P,2026-10-13,22:00,06:00", [(40, 48)]),
    "a list of holidays": case("downtime", "resource,date¶*,2026-10-13", [(18, 42)]),
    "two columns to join": case(
        "orders", "product,quantity,Tag,Zeit¶A,5,20261013,8:00", [("A", 5, 26)], columns={"due": ["Tag", "Zeit"]}
    ),
    "an order's bare date": case(
        "orders", "product,quantity,due date¶A,5,13.10.2026¶B,5,31.12.9999", [("A", 5, 42), ("B", 5, None)]
    ),
    "a date cell, and midnight": case(
        "orders",
        sheet(
            [["product", "quantity", "due"], ["A", 5, date(2026, 10, 13)], ["B", 5, datetime(2026, 10, 13)]],
            formats={"C2": "dd.mm.yyyy"},
        ),
        [("A", 5, 42), ("B", 5, 18)],
    ),
    "hours as on a clock": case("orders", "product,quantity,due¶A,5,8:00¶B,5,30:00", [("A", 5, 8), ("B", 5, 30)]),
    "an order without a number": case("orders", "order,product,quantity,due¶,A,5,30", [("A", 5, 30)]),
    "freshness in days": case(
        "skus",
        "sku,packing_family,missed_sale_cost,shelf_life_days,min_remaining_days"
        + "".join(f"¶{sku},cups,1,60,8" for sku in ("A", "B", "4711")),
        [(8, 2)] * 3,
    ),
    "a minimum is no minute": case(
        "ingredients", "ingredient,Life min¶milk,3", [("milk", 3)], columns={"shelf_life_weeks": "Life min"}
    ),
    "a minimum of hours": case("hours", "factory,stage,family,W1,MIN¶F,pack,cups,8,8", [(1, 8)], "ignored"),
    "a date shown as its month": case(
        "initial_stock",
        sheet(
            [["item", "site", "quantity", "best_before"], ["A", "D", 5, date(2026, 11, 4)]], formats={"D2": "mmm-yy"}
        ),
        [("A", 5, 4)],
    ),
    "mid-month, shown as a month": case(
        "demand", sheet([LONG.split(","), ["A", "S", date(2026, 11, 15), 300]], formats={"C2": "mmm-yy"}), NOVEMBER
    ),
    "months between weeks": case(
        "demand", f"{WIDE}W1,W2,Jan,W3,Feb¶A,S,1,2,3,4,4", [(1, 1), (2, 2), (3, 4)], "left out"
    ),
    "a subtotal for each key figure": case(
        "demand",
        "sku,retailer,Figure,W1¶A,S,Plan,5¶,,Final,6¶,K,Plan,1¶,,Final,2¶A Total,,Plan,6¶,,Final,8",
        [(1, 6), (1, 2)],
        where={"Figure": "Final"},
    ),
    "an unmarked subtotal": case(
        "demand",
        "sku,retailer,Customer,W1¶A,S,North,5¶A,S,South,6¶A,S,,11",
        [(1, 5), (1, 6)],
        subtotals="drop",
        ignore="Customer",
    ),
    "a base called Total": case(
        "bases",
        "base,max_hold_hours,release¶X,,¶Total,,¶Y,5,¶Sum,5,1",
        [("X", None), ("Total", None), ("Y", 5), ("Sum", 5)],
    ),
    "the total of a recipe": case(
        "recipes", "sku,ingredient,amount¶A,milk,1¶,0050,2¶,Total,3", [("A", "milk", 1), ("A", "0050", 2)]
    ),
    "a bare end": case("downtime", "resource,start,end¶P,2026-10-13 08:00,2026-10-14", [(26, 66)]),
    "a night under way": case("downtime", "resource,start,end,repeat_hours¶P,23:00,07:00,24", [(-7, 1)]),
    "weekends": case("downtime", "resource,start,end,repeat_hours¶P,Sat 14:00,Mon 06:00,168", [(128, 168)]),
    "crews at night and on a holiday": case(
        "resources",
        "resource,capacity,start,end,repeat_hours¶crew,3,,,¶crew,2,22:00,06:00,24¶crew,1,2026-10-13,2026-10-13,",
        [(3, None, None), (2, 16, 24), (1, 18, 42)],
    ),
    "a stop of no length": case("downtime", "resource,start,end¶P,5,5", [(5, 5)], "ends as it starts"),
    "a stop in the wrong year": case(
        "downtime", "resource,start,end¶P,2025-10-13,2025-10-13", [(-8742, -8718)], "outside the horizon"
    ),
    "a month of life": case("initial_stock", "item,site,quantity,best_before¶A,D,5,Nov 2026", [("A", 5, 8)]),
    "SAP's stars": case("demand", f",{LONG}¶,A,S,1,5¶,A,S,2,6¶*,A,,,11¶**,,,,11", [(1, 5), (2, 6)]),
    "a total without a label": case("demand", f"{LONG}¶A,S,1,5¶A,S,2,6¶,,,11", [(1, 5), (2, 6)]),
    "a total on top": case("demand", f"{WIDE}W1¶Total,,11¶A,S,5¶B,S,6", [(1, 5), (1, 6)]),
    "a total of weeks": case("demand", f"{LONG}¶A,S,1,5¶A,S,2,6¶A,S,Result,11", [(1, 5), (2, 6)]),
    "an outline": case("demand", f"{WIDE}W1¶A,,11¶,S,5¶,K,6¶B,,7¶,S,7", [(1, 5), (1, 6), (1, 7)]),
    "a total that is off": case(
        "demand", f"{WIDE}W1¶A,S,5¶A,K,1¶A,Total,6¶B,S,2¶B,Total,9", [(1, 5), (1, 1), (1, 2)], "not the sum"
    ),
    "a customer called Total": case(
        "demand",
        "sku,retailer,Customer,W1¶A,S,Shell,5¶A,S,Total,9",
        [(1, 5), (1, 9)],
        subtotals="keep",
        ignore="Customer",
    ),
    "a toothpaste called Total": case(
        "demand",
        "sku,retailer,Text,W1¶A,S,Mint,5¶A,S,Mint,5¶B,S,Bright Total,10",
        [(1, 5), (1, 5), (1, 10)],
        ignore="Text",
    ),
    "a key figure called Total": case(
        "demand",
        "sku,retailer,Key figure,W1¶A,S,Base,5¶,,Promotion,1¶,,Total,6",
        [(1, 6)],
        where={"Key figure": "Total"},
    ),
    "subtotals of orders": case(
        "orders",
        "order,product,quantity¶1,A,5¶2,A,6¶,A Total,11¶3,B,7¶,B Total,7¶Grand Total,,18",
        [("A", 5, None), ("A", 6, None), ("B", 7, None)],
    ),
    "subtotals of stock": case(
        "initial_stock", "item,site,quantity¶A,D,5¶,Total,5¶4711,D,2¶Total,,7", [("A", 5, None), ("004711", 2, None)]
    ),
    "a total of closing stock": case("closing_stock", "sku,quantity¶A,5¶B,6¶Total,11", [("A", 5), ("B", 6)]),
    "a total of products": case("products", "product,demand¶A,5¶B,6¶Total,11", [("A", 5, 0), ("B", 6, 0)]),
    "stars that mean any": case(
        "changeover_rules",
        "line,attribute,from,to,minutes¶P,nuts,yes,none,5¶P,nuts,none,*,5¶*,nuts,*,*,10",
        [("yes", "none", 5), ("none", "*", 5), ("*", "*", 10)],
    ),
    "a matrix of rules": case(
        "changeover_rules", "line,attribute,from,yes,none¶P,nuts,yes,-,30", [("yes", "none", 30)]
    ),
    "pages of a list": case(
        "demand",
        "1.1.2026 List 1¶------¶|sku|retailer|week|quantity|¶|-----|¶|A|S|1|5|¶------¶"
        "1.1.2026 List 2¶|sku|retailer|week|quantity|¶|A|S|2|6|",
        [(1, 5), (2, 6)],
    ),
    "dashes": case("demand", f"{WIDE}W1,W2¶A,S,-,5", [(1, 0), (2, 5)]),
    "a dash for no lane": case("lanes", "from,D,S¶F,1,-¶D,-,2", [("D", 0), ("S", 0)], values="cost"),
    "a dash for no life": case("ingredients", "ingredient,shelf_life_weeks¶milk,-", [("milk", None)]),
    "a recipe": case(
        "recipes",
        "sku,ingredient,amount¶A,,¶,milk,1¶,0050,2¶B,milk,3",
        [("A", "milk", 1), ("A", "0050", 2), ("B", "milk", 3)],
    ),
    "rates under their line": case(
        "rates", "line,product,rate¶M,A,1¶,B,1¶P,A,1¶,B,1", [("M",), ("M",), ("P",), ("P",)]
    ),
    "wide attributes": case(
        "attributes",
        "product,nuts,size¶A,yes,125¶B,-,500",
        [("A", "nuts", "yes"), ("A", "size", "125"), ("B", "size", "500")],
        "",
    ),
    "a level merged across": case(
        "hours",
        sheet([["factory", "stage", "family", "W1", "W2"], ["F", "pack", "cups", 8]], ["D2:E2"]),
        [(1, 8), (2, 8)],
    ),
    "a quantity merged across": case(
        "demand", sheet([["sku", "retailer", "W1", "W2"], ["A", "S", 8]], ["C2:D2"]), [(1, 8)], "counts once"
    ),
    "an order merged down": case(
        "orders",
        sheet([["product", "quantity", "due"], ["A", 8, 5], [None, None, 9]], ["A2:A3", "B2:B3"]),
        [("A", 8, 5)],
        "counts once",
    ),
    "a name over two columns": case(
        "tanks",
        sheet([["tank", "capacity", "Clean"], [None, None, "minutes"], ["T", 1000, 5]], ["A1:A2", "B1:B2"]),
        [(1000, 5)],
    ),
    "an ingredient's zeros": case("ingredients", "ingredient,shelf_life_weeks¶50,3", [("0050", 3)]),
    "zeros that SAP adds": case("closing_stock", "sku,quantity¶000000000000004711,3", [("004711", 3)]),
    "orders told apart by a remark": case(
        "demand", f"{LONG},Order,Customer¶A,S,1,5,SO-1,North¶A,S,1,6,SO-2,South", [(1, 5), (1, 6)], "ignored"
    ),
    "a total of tanks": case("tanks", "tank,capacity¶T,1000¶U,500¶Total,1500", [(1000, 0), (500, 0)]),
    "a total of hours": case(
        "hours", "factory,stage,family,W1¶F,pack,cups,8¶F,mix,vat,4¶Total,,,12", [(1, 8), (1, 4)], "no SKU has"
    ),
    "the margins of pandas": case("demand", f"{WIDE}W1¶A,S,5¶A,K,6¶All,,11", [(1, 5), (1, 6)]),
    "a customer called Total, and a footer": case(
        "demand",
        "sku,retailer,Customer,W1¶A,S,Shell,5¶A,S,Total,5¶Total,,,10",
        [(1, 5), (1, 5)],
        subtotals="keep",
        ignore="Customer",
    ),
    "a star on a stop": case("downtime", "resource,start,end,note¶P,1,2,¶M,1,2,*", [(1, 2), (1, 2)], ignore="note"),
    "a rule for all": case(
        "changeover_rules",
        "line,attribute,from,to,minutes¶P,nuts,none,yes,5¶ALL,Nuts,yes,All,5",
        [("none", "yes", 5), ("yes", "*", 5)],
    ),
    "a matrix with any corner": case(
        "changeovers", "Produkt,a,B¶A,x,10¶B,180,x", [("A", "B", 10), ("B", "A", 180)], constants={"line": "P"}
    ),
    "a matrix whose corner says to": case(
        "changeovers", "line,to,A,B¶P,A,,10¶P,B,180,", [("A", "B", 10), ("B", "A", 180)]
    ),
    "a night shift until a day": case(
        "resources",
        "resource,capacity,start,end¶crew,3,,¶crew,1,2026-10-12 22:00,2026-10-13",
        [(3, None, None), (1, 16, 42)],
    ),
    "names in small letters": case("recipes", "sku,ingredient,amount¶a,MILK,1", [("A", "milk", 1)]),
    "two ends of months": case("demand", f"{LONG}¶A,S,2027-01-31,1¶A,S,2027-02-28,2", [(16, 1), (20, 2)]),
    "ends of months, and another day": case(
        "demand", f"{WIDE}2026-10-31,2026-11-30,2026-12-31,2027-01-05¶A,S,1,2,3,4", [(3, 1), (8, 2), (12, 3), (13, 4)]
    ),
    "grams in a recipe": case(
        "recipes",
        "sku,ingredient,amount,U¶A,milk,500,g¶A,0050,2,KG",
        [("A", "milk", 0.5), ("A", "0050", 2)],
        units={"column": "U", "factors": {"G": 0.001, "KG": 1}},
    ),
    "their words": case(
        "lines",
        "line,stage¶M,Mixer¶P,FILLER",
        [("mix", None), ("pack", None)],
        replace={"stage": {"Mixer": "mix", "Filler": "pack"}},
    ),
    "negative stock": case("initial_stock", "item,site,quantity¶A,D,5¶A,D,2-", [("A", 3, None)], negative="net"),
}

REFUSED = [
    ("demand", f"{LONG}¶A,S,42,1¶A,S,43,1", {}, "week_numbers"),
    ("demand", f"{LONG}¶A,S,2026-11-01,1¶A,S,2026-12-01,1¶A,S,2027-01-01,1", {}, "period: month"),
    ("receipts", "item,site,2026-10-31,2026-11-30,2026-12-31¶A,D,1,1,1", {}, "period: month"),
    ("demand", f"{WIDE}2026-10-12,2026-10-19,2026-11-01,2026-12-01¶A,S,1,1,4,4", {}, "write them like 2027-02"),
    ("demand", f"{WIDE}2026-W47,2026-W48,Nov 2026¶A,S,3,4,7", {}, "could be the sum of its weeks"),
    ("demand", "sku,retailer,Period,quantity¶A,S,3,1", {}, "3 is no date"),
    ("receipts", "item,site,Day,quantity¶A,D,3,1", {"columns": {"week": "Day"}}, "3 is no date"),
    ("orders", "product,quantity,due_day¶A,1,3", {}, "3 is no date"),
    ("demand", "sku,retailer,Customer,W1¶A,S,North,5¶A,S,South,6¶A,S,,11", {"ignore": "Customer"}, "subtotals: drop"),
    ("demand", f"{WIDE}W1¶A,S,5¶Total,,9", {}, "subtotals: drop"),
    ("demand", "sku,retailer,Customer,W1,W2¶A,S,X,1,1¶A,S,Y,1,1¶A,S,Total,2,7", {}, "subtotals: keep"),
    ("demand", f"{LONG},Customer¶A,S,1,5,X¶A,S,1,0,Y¶A,S,1,5,Total", {}, "subtotals: keep"),
    ("orders", "order,product,quantity,rush¶1,A,5,¶2,A,5,¶3,A,10,*", {}, "subtotals: keep"),
    ("orders", "product,quantity,due¶A,5,8¶,6,9", {}, "column product: is empty"),
    ("demand", f"{LONG}¶A,S,1,5¶A,S,2,5¶,S,3,5", {}, "column sku: is empty"),
    ("changeovers", "line,from,to,minutes¶P,A,B,5¶,B,A,5", {}, "For all, write *"),
    ("tanks", "tank,capacity,mixers¶T,1000,All", {}, '"All" is not in lines'),
    ("rates", "line,product,rate¶All,A,5", {}, '"All" is not in lines'),
    ("rates", "line,product,rate¶M,A,5", {"subtotals": "drop"}, "does not apply"),
    ("orders", "product,quantity,State¶A,5,open¶B,6,cancelled", {}, "where: {State"),
    ("downtime", "resource,start,end,Status¶P,1,2,¶P,3,4,X", {}, "where: {Status"),
    ("initial_stock", "item,site,quantity,Type¶A,D,5,free¶A,D,6,QA", {}, "where: {Type"),
    ("demand", f"{LONG},ME¶A,S,1,50,KG¶A,S,1,2,TO", {}, "units: {column: ME"),
    ("tanks", "tank,capacity,Unit¶T,1000,l¶U,10,hl", {}, "units: {column: Unit"),
    ("recipes", "sku,ingredient,amount" + "¶A,milk,1¶A,0050,2" * 2, {}, "with their sum if both count"),
    ("hours", "factory,stage,family,hours" + "¶F,pack,cups,8" * 2, {}, "with their sum if both count"),
    ("hours", "factory,stage,family,hours¶F,pack,cups,160", {"per": "month"}, "no row names a month"),
    ("supply", "ingredient,supplier,week,available¶milk,V,Nov 2026,100", {}, "per: month"),
    ("supply", "ingredient,supplier,W1,W2¶milk,V,3,-", {"values": "price"}, "a dash could be 0 or nothing"),
    ("changeovers", "line,from,to,minutes¶P,A,B,-", {}, "a dash could be 0 or forbidden"),
    ("demand", f"{LONG}¶A,S,01.2027,1¶A,S,02.2027,1", {}, "could be a week or a month"),
    ("demand", f"{WIDE}Oct-12,Oct-19¶A,S,1,1", {}, "could be a day"),
    ("demand", f"{LONG}¶A,S,1,1¶A,S,2,1¶A,S,3,1¶,S,4,1", {}, "column sku: is empty"),
    (
        "demand",
        f"{LONG},U¶A,S,1,1,CS",
        {"units": {"column": "U", "factors": {"KG": 1}}},
        'row 2, column U: the unit "CS"',
    ),
    ("demand", f"{LONG},Status¶A,S,1,1,#N/A", {"where": {"Status": "open"}}, "spreadsheet's error"),
    ("demand", f"{LONG},Status¶A,S,1,1,x", {"where": {"Stats": "x"}}, 'Did you mean "Status"?'),
    ("demand", f"{WIDE}W1,#REF!¶A,S,1,1", {}, "spreadsheet's error"),
    ("demand", sheet([LONG.split(","), ["A", "S", 1, "=1+1"]]), {}, "no saved value"),
    ("hours", "factory,stage,family,12.10.2026,13.10.2026¶F,pack,cups,8,8", {}, "period: day"),
    ("hours", "factory,stage,family,Days¶F,pack,cups,5", {"columns": {"hours": "Days"}}, "Convert it to hours"),
    ("hours", "factory,stage,family,hours¶F,pack,cups,5", {"past": "drop"}, "does not apply"),
    ("closing_stock", "sku,quantity¶A,1¶A,2", {}, "is also in row 2"),
    ("orders", "product,quantity,due¶A,1,08:00", {}, "has no date"),
    ("changeovers", "line,from,to,minutes¶P,A,B,15:00", {}, "could be hours and minutes"),
]


def base_of(table):
    is_plant = table in list(FIELDS)[list(FIELDS).index("downtime") :]
    return (PLANT if is_plant else CHAIN) | SETTINGS.get(table, {})


@pytest.mark.parametrize("name", READ)
def test_read(tmp_path, name):
    table, content, keys, right, warning = READ[name]
    instance = export(tmp_path, base_of(table), table, content, **keys)
    assert values(instance, table, FIELDS[table]) == right
    said = "\n".join(each for each in of_reading(instance) if "export." in each)
    assert not said if warning is None else warning in said, said


@pytest.mark.parametrize(("table", "content", "keys", "message"), REFUSED)
def test_refused(tmp_path, table, content, keys, message):
    assert message in refusal(tmp_path, base_of(table), table, content, **keys)


def test_a_matrix_of_rates_by_the_minute(tmp_path):
    plant = export(tmp_path, PLANT, "rates", "Rates¶,A,B¶M,5,6¶P,7,-", across="product")
    assert values(plant, "rates", "line product rate") == [("M", "A", 5), ("M", "B", 6), ("P", "A", 7)]
    content = "line,product,Rate (kg/min)¶M,A,2"
    assert "To have it converted" in refusal(tmp_path, PLANT, "rates", content)
    assert export(tmp_path, PLANT, "rates", content, columns={"rate": "Rate (kg/min)"}).rates[0].rate == 120


def test_warnings_are_grouped_and_quantities_come_first(tmp_path):
    chain = export(tmp_path, CHAIN, "demand", f"{LONG},Text,Planner¶A,S,2026-10-02,5,x,y¶A,S,1,5,x,y", past="drop")
    overdue, ignored = (warning for warning in of_reading(chain) if "export." in warning)
    assert chain.warnings[0] == overdue
    assert '5 (5 of "A") is overdue' in overdue
    assert ignored.endswith("column Text: is not a known column, and is ignored. Likewise column Planner.")


def test_an_ingredient_s_receipt_keeps_its_date():
    receipt = {"item": "milk", "site": "F", "week": 1, "quantity": 5}
    chain = CHAIN | {
        "weeks": 3,
        "ingredients": [{"ingredient": "milk", "shelf_life_weeks": 9}],
        "supply": [{"ingredient": "milk", "supplier": "V", "price": 1}, {"ingredient": "0050", "supplier": "V"}],
        "hours": [{"factory": "F", "stage": "pack", "family": "cups", "week": 3, "hours": 9}],
        "demand": [{"sku": "A", "retailer": "S", "week": 3, "quantity": 5}],
    }
    costs = [
        ewo_cli.plan(chain | {"receipts": [receipt | {"best_before": week}]}, method="full").objective
        for week in (2, 3)
    ]
    assert costs == pytest.approx([5, 0])


def test_an_order_for_never_is_not_covered(tmp_path):
    cover = {"safety_stock": [{"sku": "A", "site": "D", "cover_weeks": 2}]}
    chain = export(tmp_path, CHAIN, "demand", f"{LONG}¶A,S,21,1¶A,S,31.12.9999,7", cover)
    assert values(chain, "demand", "week") == [(21,)] and '7 of "A"' in chain.warnings[0]


def test_nights_follow_a_clock_change(tmp_path):
    zone = {"start": "2027-03-26 12:00", "horizon_hours": 72, "time_zone": "Europe/Amsterdam"}
    plant = export(tmp_path, PLANT, "downtime", "resource,start,end,repeat_hours¶P,22:00,06:00,24", zone)
    assert calendars(plant)["P"].closed == ((10, 18), (34, 41), (57, 65))
    write_instance(plant, tmp_path / "copy")
    assert instance_sha256(ewo_cli.load(tmp_path / "copy")) == instance_sha256(plant)
    orders = export(tmp_path, PLANT, "orders", "product,quantity,due¶A,1,2027-03-28T10:00Z¶A,1,2027-03-28", zone).orders
    assert orders.column("due") == [47, 59]


def test_an_edited_result_may_be_a_pivot_table(tmp_path):
    (path := tmp_path / "production.csv").write_text(
        "factory;sku;2026-W42;2026-W43;Total\nF;4711;5;-;5\n;B;;6;6\nTotal;;5;6;11"
    )
    table = read_table(path, ProductionRow, ewo_cli.load(CHAIN))
    assert [(row.sku, row.week, row.quantity) for row in table] == [("004711", 1, 5), ("004711", 2, 0), ("B", 2, 6)]


def test_a_planner_s_own_column_does_not_bar_an_edited_result(tmp_path):
    (path := tmp_path / "production.csv").write_text("factory,sku,week,quantity,status\nF,A,1,5,seen\nF,B,1,5,")
    assert "column status: is not a known column" in read_table(path, ProductionRow).warnings[0]


def test_rows_are_added_to_the_base_s(tmp_path):
    write_instance(ewo_cli.load(PLANT | {"orders": [{"product": "A", "quantity": 1}]}), tmp_path / "base")
    (tmp_path / "rush.csv").write_text("product,quantity\nB,2\n")
    (tmp_path / "rush.yaml").write_text(
        "extends: base\norders: {add: rush.csv}\ndowntime: {add: [{resource: P, start: 1, end: 2}]}"
    )
    (tmp_path / "instance.yaml").write_text(
        "extends: rush.yaml\norders:\n  add:\n  - {product: A, quantity: 3}\n"
        "rates: {add: [{line: M, product: A, rate: 5}]}"
    )
    plant = ewo_cli.load(tmp_path)
    assert (plant.orders.column("quantity"), plant.rates.column("rate"), len(plant.downtime)) == (
        [1, 2, 3],
        [5, 9, 9, 9],
        1,
    )
    assert [str(plant.orders.place(row)).rpartition("/")[2] for row in range(3)] == [
        "orders.csv, row 2",
        "rush.csv, row 2",
        "instance.yaml, line 4",
    ]
    changed = ewo_cli.load(tmp_path, settings={"products": {"add": [{"product": "A", "ageing_hours": 1}]}})
    assert "resets its demand" in changed.warnings[0]


@pytest.mark.parametrize("start", ["2027-03-27 20:00", "2026-10-24 20:00"])
def test_a_result_across_a_clock_change_reads_back_as_a_spreadsheet_saves_it(tmp_path, start):
    rates = [{"line": line, "product": "007", "rate": 400} for line in "MP"]
    zone = {
        "start": start,
        "time_zone": "Europe/Amsterdam",
        "products": [{"product": "007", "demand": 2000}],
        "rates": rates,
    }
    result = ewo_cli.schedule(
        PLANT | zone | {"single_campaign": False}, method="cp", gap=0.5, threads=1, out=tmp_path / "week"
    )
    for path in result.folder.glob("*.csv"):
        path.write_text(path.read_text().replace(",007,", ",7,").replace(",", ";"))
    verdict = ewo_cli.check(result.folder / "input", result.folder, strict=True)
    assert verdict.valid and verdict.objective == pytest.approx(result.objective)


@pytest.mark.parametrize("name", ["Total", "All", "A Total", "Sum"])
def test_a_result_reads_back_whatever_its_names(tmp_path, name):
    plant = {
        "horizon_hours": 24,
        "products": [{"product": "A", "demand": 5}, {"product": "B", "demand": 5}, {"product": name, "demand": 10}],
        "orders": {"rows": [{"order": name, "product": "A", "quantity": 1}], "subtotals": "keep"},
        "lines": [{"line": name, "stage": "pack"}, {"line": "Idle", "stage": "pack"}],
        "rates": [{"line": name, "product": product, "rate": 10} for product in ("A", "B", name)],
        "downtime": [{"resource": name, "start": 0, "end": 1}],
    }
    result = ewo_cli.schedule(plant, method="cp", gap=0, threads=1, out=tmp_path / "week")
    (tmp_path / "instance.yaml").write_text("extends: week/input\nname: instance")
    for stored in (result.folder / "input", tmp_path):
        assert instance_sha256(ewo_cli.load(stored)) == instance_sha256(ewo_cli.load(plant))
        assert ewo_cli.check(stored, result.folder).objective == pytest.approx(3.1)
    assert ewo_cli.load(plant).downtime[0].resource == (name,)


def test_a_plan_s_table_needs_no_instance_to_keep_its_names(tmp_path):
    (path := tmp_path / "production.csv").write_text("sku,factory,week,quantity\nA,F,1,5\nB,F,1,5\nTotal,F,1,10")
    assert read_table(path, ProductionRow).column("sku") == ["A", "B", "Total"]
