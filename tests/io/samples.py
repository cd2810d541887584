"""One small network whose names are easily misread, and ways to save it."""

import csv
import io

HEADER = ["supplier", "customer", "forward", "cost"]
ROWS = [["Müller, Söhne & Co", "NA", 0.3, 1200.5], ["007", "NA", 0.07, 25], ["NA", "1001", 1, 3]]
LINKS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]


def as_csv(rows=ROWS, header=HEADER, separator=",", above=()):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator="\n").writerows([*above, header, *rows])
    return stream.getvalue()


def links_of(model):
    return model.to_dict()["links"]
