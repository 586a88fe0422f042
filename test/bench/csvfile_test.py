"""Tests what the demo and the benchmarks make of a user's file.  No server is needed."""

import csv
import gzip
import io
import os
import random
import sys
import tempfile
import unittest
import zipfile
from dataclasses import replace
from pathlib import Path
from unittest import mock

from harness.csvfile.reader import BLOCK_LINES, Reader, as_datetime
from harness.csvfile.request import Refusal
from harness.options import read_options

START, END = "2024-05-13 08:05:00", "2024-05-14 18:00:00"
ROW = f"{START},{END}"
FILE = f"start,end,key\n{ROW},Zoë\n{END},,b\n"
ROWS = [(START, END, "Zoë"), (END, "", "b")]


def understood(content: str | bytes, suffix: str = "",
               **variables: str) -> tuple[list[list[str]], str]:
    """Return what the server would be sent for a file, and what the user would be told."""
    with tempfile.NamedTemporaryFile(suffix=suffix) as file:
        Path(file.name).write_bytes(content.encode() if isinstance(content, str) else content)
        with mock.patch.dict(os.environ, {"CSV": file.name, **variables}, clear=True):
            options = read_options()
        reader = Reader(replace(options.request(options.files[0]),
                                measure=variables.get("MEASURE")))
        return list(csv.reader(io.StringIO("".join(reader.blocks())))), "; ".join(reader.remarks())


def lines(content: str | bytes, **variables: str) -> list[list[str]]:
    return understood(content, **variables)[0]


def read(content: str | bytes, **variables: str) -> list[tuple[str, str, str]]:
    def utc(text: str) -> str:
        return str(as_datetime(text) or text).removesuffix("+00:00")

    return [(utc(start), utc(end), key) for start, end, key, _ in lines(content, **variables)
            if start or end]


def integers(content: str, **variables: str) -> list[tuple[int, int, str]]:
    def seconds(text: str) -> int:
        time = as_datetime(text)
        assert time
        return int(time.timestamp())

    return [(seconds(start), seconds(end), key) for start, end, key in read(content, **variables)]


class Files(unittest.TestCase):
    def refused(self, content: str | bytes, message: str, **variables: str) -> None:
        with self.assertRaisesRegex(SystemExit, message):
            read(content, **variables)

    def test_encodings_and_archives(self) -> None:
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
            self.assertEqual(read(FILE.encode(name)), ROWS, name)
        self.assertEqual(read(gzip.compress(FILE.encode("utf-16"))), ROWS)
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr("trips.csv", FILE)
            archive.writestr("__MACOSX/._trips.csv", "")
        self.assertEqual(read(packed.getvalue()), ROWS)

    def test_layouts(self) -> None:
        bare = FILE.partition("\n")[2]
        for text in (*(FILE.replace(",", mark) for mark in (";", "\t", "|", " , ")),
                     *(FILE.replace("\n", mark) for mark in ("\r\n", "\r", "\n\n", ",,\n")),
                     *(f"{title}\n{FILE}" for title in ("Trips", "Trips, May", f"Saved,{END}")),
                     bare, f"Trips\n{bare}", f"von,bis,wer\n{bare}", FILE.rstrip()):
            self.assertEqual(read(text), ROWS, text)
        self.assertEqual(read(FILE + FILE), ROWS * 2)

    def test_headers(self) -> None:
        for header, row, key in (
            ("VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,PULocationID", f"1,{ROW},7", "7"),
            ("tripduration,starttime,stoptime,start station id,bikeid", f"9,{ROW},3,7", "7"),
            ("ride_id,started_at,ended_at,start_station_id,end_lat", f"A,{ROW},7,4.5", "7"),
            ("trip_id,start_time,end_time,from_station_id,to_station_id", f"1,{ROW},7,8", "7"),
            ("Bike Id,End Date,EndStation Id,Start Date", f"7,{END},123456789,{START}", "7"),
            ("Start Date,Start Time,End Date,End Time", ROW.replace(" ", ","), ""),
            ("room,valid_to,valid_from", f"7,{END},{START}", "7"),
            ("a,until,created_by", f"{ROW},7", "7"),
        ):
            self.assertEqual(read(f"{header}\n{row}\n"), [(START, END, key)], header)
        self.refused(f"created,started,ended,x\n{START},{ROW},1\n", 'COLUMNS=.*\n.*2 "started"')

    def test_columns_variable(self) -> None:
        text = f"w,x,y,z\n7,{END},{START},8\n"
        for columns in ("Y, x, w", "3,2,1"):
            self.assertEqual(read(text, COLUMNS=columns), [(START, END, "7")])
        self.assertEqual(read(FILE, COLUMNS="80"), ROWS)
        self.assertEqual(read(ROW.replace(" ", ","), COLUMNS="1+2,3+4"), [(START, END, "")])
        self.refused(text, 'no columns are called "5"', COLUMNS="3,5")
        self.refused(text, "is not start,end", COLUMNS="y")

    def test_times(self) -> None:
        for text in ("2024-05-13T10:05:00+02:00", "2024-05-13T08:05:00.000Z", "2024/5/13 8:05",
                     "5/13/2024 8:05:00 AM", "13.05.24 08.05", "20240513T080500", "20240513080500",
                     "1715587500", "1715587500.0", "1715587500000", "1715587500000000"):
            self.assertEqual(read(f"{text},{END}\n"), [(START, END, "")], text)
        self.assertEqual(read("5/13/2024 12:05 AM,5/13/2024 12:05 PM"),
                         [("2024-05-13 00:05:00", "2024-05-13 12:05:00", "")])
        for text in ("May 13 2024 08:05 PST", f"{START} Europe/Oslo", "0044-03-15 12:00:00 BC"):
            self.assertEqual(lines(f"{text},infinity\n"), [[text, "infinity", "", ""]])
        for text in ("", '""', "NULL", "NA", "\\N"):
            self.assertEqual(read(f"{START},{text},NA\n"), [(START, "", "NA")])

    def test_day_and_month(self) -> None:
        text = "01/05/2024,02/05/2024\n"
        may = ("2024-05-01 00:00:00", "2024-05-02 00:00:00", "")
        self.refused(text, "line 1: .*DATESTYLE=DMY for 2024-05-01 or DATESTYLE=MDY for 2024-01-05")
        self.assertEqual(read(text, DATESTYLE="ISO, dmy"), [may])
        self.assertEqual(read(text, DATESTYLE="MDY")[0][0], "2024-01-05 00:00:00")
        self.assertEqual(read(text * 300 + "02/05/2024,13/05/2024\n", CSV_ROWS="1"), [may])
        self.refused(text + "13/05/2024,\n05/14/2024,\n", "line 3: .* with the day first")

    def test_refusals(self) -> None:
        for text, message in (
            ("", "is empty"), ("start,end\n", "no rows"), ("PAR1", "Parquet"),
            ("start,end\n45425.3,45426.75\n", "spreadsheet's count of days"),
            (f"{END},{START}\n", "no row has a start before"),
            (f"{ROW}\n2023-02-29 00:00:00,\n", 'line 2: "2023-02-29 00:00:00" is not a time'),
            (f"start,end\nsoon,later\n{ROW}\n", 'line 2: "soon"'),
            (f"{ROW}\n{START}\n", "line 2: found 1 col"), (f"{ROW}\n{ROW},1\n", "found 3 col"),
            (f'{ROW},a\n{ROW},"b\n{ROW},c\n', "line 2: a quote"),
            ("1715587500,1715587500000\n", "one unit"), ("202405130805,\n" + ROW, "may be a date"),
        ):
            self.refused(text, message)

    def test_sacct(self) -> None:
        start, end = START.replace(" ", "T"), END.replace(" ", "T")
        table = [("JobID", "Account", "AllocCPUS", "Submit", "Start", "End", "State"),
                 ("7", "bio", "4", start, start, end, "CANCELLED by 12"),
                 ("7.batch", "", "4", start, start, end, "COMPLETED"),
                 ("8", "geo", "16", start, "Unknown", "Unknown", "PENDING"),
                 ("9", "geo", "2", start, "None", end, "CANCELLED"),
                 ("10", "geo", "1", start, end, "Unknown", "RUNNING")]
        aligned = ["".join(f"{cell:>19} " for cell in row) for row in table]
        aligned.insert(1, ("-" * 19 + " ") * 7)
        for form in (map("|".join, table), ("|".join(row) + "|" for row in table), aligned):
            text = "\n".join(form) + "\n"
            self.assertEqual(read(text), [(START, END, "bio"), (START, END, ""), (END, "", "geo")])
            sent, remarks = understood(text, MEASURE="")
            self.assertEqual([row[3] for row in sent if row[0]], ["4", "4", "1"])
            self.assertIn("2 dropped for not having started (first in line", remarks)

    def test_bed(self) -> None:
        """Some of these positions look like dates, and some like seconds since 1970."""
        spans = [(25165800, 25166089, "chr1"), (125165800, 125166089, "chr1"), (0, 240513, "chr2"),
                 (20240513, 20240514, "chrX")]
        bed = "".join(f"{key}\t{start}\t{end}\n" for start, end, key in spans)
        track = 'track name=genes description="from start to end"\n'
        for text in (bed, bed.replace("\t", " "), bed.replace("\t", ","), track + bed,
                     f"browser position chr1:1-9\n{track}{bed}".replace("\t", " "),
                     f"# made in May, 2024\n{bed}", f"#chrom\tchromStart\tchromEnd\n{bed}",
                     bed.replace("chr2", f"{track}chr2"),
                     bed.replace("\n", "\tx\t0\t+\t1\t2\t0\t4\t1,2,3,4,\t0,5,10,15,\n")):
            for columns in ("", "2,3,1"):
                self.assertEqual(integers(text, COLUMNS=columns), spans, text)
        far = "chr1\t125165800\t125166089\n" * 300
        self.assertEqual(integers("chr1\t25165800\t25166089\n" + far, COLUMNS="2,3,1"),
                         spans[:1] + spans[1:2] * 300)
        self.assertEqual(integers(far + "chrX\t20240513\t20240514\n")[-1], spans[-1])
        self.assertEqual(integers("1\t240513\t240514\n", suffix=".bed"), [(240513, 240514, "1")])
        self.refused("1\t100\t200\n", "may be start,end,key or key,start,end")
        self.refused("chr1\t25.165.800\t25.166.089\n" + far, "line 1: ", COLUMNS="2,3,1")
        self.refused(bed + "chr3\t5\t1e3\n", 'line 5: "1e3" is not an integer')

    def test_integers_and_dates(self) -> None:
        self.assertEqual(integers("lo,hi\n-5,7\n1,2\n"), [(-5, 7, ""), (1, 2, "")])
        self.assertIn("bounds are integers", understood("1,2\n")[1])
        self.assertEqual(read("20240513,20240514\n")[0][0], "2024-05-13 00:00:00")
        self.refused("20240230,20240514\n20240513,20240514\n", 'line 1: "20240230" is not a time')

    def test_every_line_is_accounted_for(self) -> None:
        for text, remark in (
            (f"soon,later\n{ROW}\n", "line 1 is the header"),
            (f"Trips\n{ROW}\n", "above line 2 was skipped"),
            (FILE + FILE, "1 skipped for repeating the header (line 4)"),
            (f"{FILE}# the end\n", "1 skipped as comments (line 4)"),
            (f"{FILE},,c\nNA,NA,d\n", "2 dropped for having neither a start nor an end (first in"),
        ):
            self.assertIn(remark, understood(text)[1])
        self.assertEqual(read(f"#1,{ROW}\n2,{ROW}\n", COLUMNS="2,3,1"),
                         [(START, END, "#1"), (START, END, "2")])
        self.refused(f"a,soon,7\nb,{ROW}\n", 'line 1: "soon"', COLUMNS="2,3,1")

    def test_measure(self) -> None:
        for header, row, key, measure in (
            ("VendorID,start,end,tip,total_amount", f"1,{ROW},2.5,9.75", "", "9.75"),
            ("start,end,end_lat,zip,riders,weight", f"{ROW},4.5,1234,2,-1.5e3", "", "-1.5e3"),
            ("start,end,bikeid,riders", f"{ROW},7,2", "7", "2"),
            ("start,end,key", f"{ROW},7", "7", ""), ("start,end,kwh", f"{ROW},7.5", "", "7.5"),
            ("start,end,price", f'{ROW},"7,5"', "", "7.5"),
            ("start,end,a,price", f'{ROW},b,"1,234"', "", ""),
        ):
            self.assertEqual(lines(f"{header}\n{row}\n", MEASURE="")[1][2:], [key, measure], header)
        text = "start,end,a,b\n" + f"{ROW},1,2\n" * 300 + f"{ROW},3,free\n"
        sent, remarks = understood(text, MEASURE="b")
        self.assertEqual(sent[-2:], [[START, END, "", "2"], [START, END, "", ""]])
        self.assertIn("1 kept without their measure, which is not a number (line 302)", remarks)
        self.refused(text, 'MEASURE: no columns are called "c"', MEASURE="c")
        self.refused(FILE, "MEASURE: this column has no numbers", MEASURE="key")

    def test_line_numbers_and_limit(self) -> None:
        many = f"start,end\n{(ROW + chr(10)) * (BLOCK_LINES + 1)}\n1715587500,\n"
        sent = lines(many)
        self.assertEqual((len(sent), sent[-1]), (BLOCK_LINES + 4, [START, "", "", ""]))
        self.refused(many + "x,y\n", f"line {BLOCK_LINES + 5}:")
        self.assertEqual(len(read(many + "x,y\n", CSV_ROWS="7")), 7)

    def test_damage_is_refused_or_read(self) -> None:
        """Any exception but a Refusal would reach the user as a traceback."""
        rng = random.Random(1)
        plain = f"{FILE}13/05/2024 8:05 PM,1715687500,c\n".encode()
        refusals = 0
        for _ in range(300):
            data = bytearray(rng.choice((plain, plain, gzip.compress(plain, mtime=0))))
            for _ in range(rng.randint(1, 4)):
                data[rng.randrange(len(data))] = rng.choice(b'",;\n\r\0\xff09/-: ')
            try:
                self.assertTrue(read(bytes(data)))
            except Refusal:
                refusals += 1
        self.assertTrue(0 < refusals < 300)


if __name__ == "__main__":
    result = unittest.main(exit=False).result
    failed = len(result.failures) + len(result.errors)
    print(f"{result.testsRun - failed} passed, {failed} failed")
    sys.exit(failed > 0)
