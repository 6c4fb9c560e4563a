"""Goes past the default limits under a cap on memory and time, and prints each refusal as JSON."""

import io
import json
import resource
import sys
import zipfile
from pathlib import Path

import pypdfium2

import uncertainty
from ittc_qs import limits
from ittc_qs.errors import InputError
from ittc_qs.tables import read_table
from procedures.register.documents.reading import read_document

MEMORY, CPU_SECONDS = 768 * limits.MIB, 60


def sparse(folder, size):
    with (folder / "large").open("wb") as file:
        file.truncate(size + 1)
    return folder / "large"


def swollen(member):
    """A zip of 1 MB that truly unpacks to more than the limit."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(member, "w") as stream:
            for _ in range(limits.UNPACKED_BYTES.value // limits.MIB + 1):
                stream.write(bytes(limits.MIB))
        for name in ("[Content_Types].xml", "xl/workbook.xml", "word/styles.xml"):
            archive.writestr(name, "<a/>")
    return packed.getvalue()


def blank_pages(count):
    document, content = pypdfium2.PdfDocument.new(), io.BytesIO()
    for _ in range(count):
        document.new_page(595, 842)
    document.save(content)
    return content.getvalue()


def compare(count, **more):
    labs = {"lab": list(map(str, range(count))), "value": list(range(count)), "u": [1.0] * count}
    return uncertainty.analyse({"method": "comparison", "data": {"values": labs}} | more)


def budget(right="x", **more):
    keys = {"method": "budget", "model": [f"y = {right}"], "inputs": {"x": {"value": 1, "u": 1}}}
    return uncertainty.analyse(keys | more)


def attempts(folder):
    packed = swollen("word/document.xml")
    yield "FILE_BYTES", lambda: read_table(sparse(folder, limits.FILE_BYTES.value))
    yield "UNPACKED_BYTES", lambda: read_table(packed, name="a.xlsx")
    yield "UNPACKED_BYTES", lambda: read_document(packed, "a.docx")
    yield "DOCUMENT_PAGES", lambda: read_document(blank_pages(limits.DOCUMENT_PAGES.value + 1), "a.pdf")
    yield "DOCUMENT_CHARACTERS", lambda: read_document(b"word " * 1_100_000, "a.md")
    yield "TABLE_ROWS", lambda: read_table(b'VARIABLES="x"\nZONE I=900000000, F=BLOCK\n900000000*1.0\n')
    yield "TABLE_COLUMNS", lambda: read_table((b"1," * 100_000 + b"1\n") * 3)
    yield "ANALYSIS_BYTES", lambda: uncertainty.analyse(sparse(folder, 2**34))
    yield "EQUATION_LENGTH", lambda: budget("x + " * 10**6 + "x")
    yield "EQUATION_DEPTH", lambda: budget("(" * 4000 + "x" + ")" * 4000)
    yield "EQUATION_DEPTH", lambda: budget("x^" * 4000 + "x")
    yield "TRIALS", lambda: budget(monte_carlo={"trials": 10**12})
    yield "LABORATORIES", lambda: compare(2001)
    yield "BOOTSTRAP_RESULTS", lambda: compare(100, monte_carlo={"trials": 10**6})


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    for name, attempt in attempts(Path(sys.argv[1])):
        try:
            attempt()
            refusal = ""
        except InputError as error:
            refusal = str(error)
        print(json.dumps([name, refusal]), flush=True)
